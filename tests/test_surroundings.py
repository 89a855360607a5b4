"""The command on a full disk, under Jupyter, with names that hold escape codes, and at Ctrl-C."""

import errno
import os
import signal
import sys
import time

import pytest
from cases import ROOT, python

import lumped
from lumped.cli import main
from lumped.interrupts import interruptible

TWO_DOF = ROOT / "models" / "two_dof.toml"
SKID = (ROOT / "models" / "pump_skid.toml").read_text()
OUTPUTS = {"--out": "a.nc", "--csv": "a.csv", "--report": "a.html"}
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command. Returns its exit code or message, and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["lumped", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, "".join(capsys.readouterr())

    return call


@pytest.mark.parametrize("option", OUTPUTS)
def test_a_failed_output_is_named_and_costs_nothing_else(command, option, tmp_path, monkeypatch):
    failing = tmp_path / OUTPUTS[option]
    failing.write_text("old")
    replace = os.replace

    def refuse(source, target):
        if os.path.basename(target) == failing.name:
            raise OSError(errno.EDQUOT, "Disk quota exceeded", source)
        replace(source, target)

    monkeypatch.setattr(os, "replace", refuse)
    monkeypatch.setattr("lumped.report.page.page", lambda *_: "a page")
    code, out = command("run", TWO_DOF, "--samples", 20, *(f"{o}={name}" for o, name in OUTPUTS.items()))
    assert code == f"Error: Cannot write {failing.name}: Disk quota exceeded."
    assert "Fails first" in out and out.count("Wrote") == 2 and f"Wrote {failing.name}" not in out
    assert failing.read_text() == "old" and sorted(os.listdir()) == sorted(OUTPUTS.values())


@posix
def test_a_real_process_that_runs_out_of_room_under_jupyter(tmp_path):
    lumped.ensemble(lumped.read_study(TWO_DOF), samples=1)  # fills the cache
    code = "import resource as r, lumped.cli; r.setrlimit(r.RLIMIT_FSIZE, (500, 500)); lumped.cli.main()"
    options = [f"{option}={name}" for option, name in OUTPUTS.items()]
    jupyter = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    done = python("-c", code, "run", TWO_DOF, "--samples=20", *options, cwd=tmp_path, env=jupyter)
    assert done.returncode == 1 and "Fails first" in done.stdout and "Traceback" not in done.stderr
    assert "Cannot write a.nc" in done.stderr and os.listdir(tmp_path) == []
    for name in ("a.csv", "a.html"):  # so the page was drawn
        assert f"Cannot write {name}: File too large" in done.stderr


def test_a_swept_spring_may_have_a_slash_in_its_name(command, tmp_path):
    key = "model.springs.L/H foot.damping"
    (tmp_path / "a.toml").write_text(
        SKID.replace("pump foot", "L/H foot") + f'\n[sweep]\n"{key}" = [1e2, 1e4]'
    )
    assert command("run", "a.toml", "--samples", 5, "--out", "a.nc", "--csv", "a.csv")[0] == 0
    result = lumped.open_results("a.nc")
    assert len(set(result["R"].values)) == 2 and key in (tmp_path / "a.csv").read_text(encoding="utf-8")
    system = lumped.read_study(result.sel({key: 1e4})).system
    assert system.damping[system.springs.index("L/H foot")] == 1e4


IN_TOML = r"a\u001b[2J\u009b\r\u202e"
SWEPT = f'\n[sweep]\n"model.springs.{IN_TOML}.damping" = [1e2, -1]'


@pytest.mark.parametrize(
    ("verb", "more"),
    [("run", ""), ("check", ""), ("run", SWEPT), ("check", SWEPT), ("run", SWEPT.replace("1e2", "-2"))],
    ids=["summary", "check", "sweep and warning", "check of a sweep", "error"],
)
def test_escape_codes_in_names_are_spelt_out(command, verb, more, tmp_path):
    (tmp_path / "a.toml").write_text(SKID.replace("pump foot", IN_TOML) + more)
    code, out = command(verb, "a.toml", "--set", "run.samples=5")
    assert r"a\x1b[2J" in f"{code}{out}"
    assert not set(f"{code}{out}") & set("\x1b\x9b\r\u202e")


@posix
def test_escape_codes_in_the_names_of_files_are_spelt_out(command):
    assert r"Wrote a\x1b[2J.csv" in command("run", TWO_DOF, "--samples", 5, "--csv", "a\x1b[2J.csv")[1]
    assert r"a\x1b[2J.toml" in command("run", "a\x1b[2J.toml")[0]


@pytest.mark.parametrize("kind", [lumped.ModelError, lumped.ModelWarning, lumped.AveragingWarning])
def test_escape_codes_are_spelt_out_in_python_too(kind):
    assert str(kind("Fuß \x1b]0;title\x07\nnext")) == "Fuß \\x1b]0;title\\x07\nnext"


@posix
@pytest.mark.parametrize(
    ("start", "quiet"),
    [
        (["-m", "lumped", "--version"], True),
        (["bin/lumped"], True),
        (["-c", "from lumped import Study"], False),
    ],
    ids=["module", "script", "library"],
)
def test_ctrl_c_during_the_import(start, quiet, tmp_path):
    for library in ("numpy", "typer"):  # the first that the library and the command load
        (tmp_path / f"{library}.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "lumped").write_text("from lumped.cli import main; main()")
    path = os.pathsep.join([str(tmp_path), os.environ["PYTHONPATH"]])
    done = python(*start, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path}, preexec_fn=obey_ctrl_c)
    assert (done.returncode, done.stderr) == (130, "") if quiet else "KeyboardInterrupt" in done.stderr


def obey_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job's children would ignore it


def disguise():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None


def swallow():
    class Doomed:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    Doomed()
    for _ in range(1000):
        time.sleep(0.01)


@pytest.mark.parametrize("library", [disguise, swallow])
def test_a_library_can_neither_disguise_nor_swallow_ctrl_c(library, monkeypatch):
    monkeypatch.setattr(sys, "unraisablehook", sys.unraisablehook)  # so that it is put back
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(SystemExit, match="130"), interruptible():
            library()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
