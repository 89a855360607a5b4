"""Study files and `lumped run`."""

import json
import sys

import pytest
from cases import ROOT, python, two_dof

import lumped
from lumped.cli import main

TWO_DOF = (ROOT / "models" / "two_dof.toml").read_text()
SKID = (ROOT / "models" / "pump_skid.toml").read_text()


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command on a study file's text. Returns the exit code or message, and the output."""
    monkeypatch.chdir(tmp_path)

    def call(text, *options):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        monkeypatch.setattr(sys, "argv", ["lumped", "run", "study.toml", "--samples", "500", *options])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, capsys.readouterr().out

    return call


def test_the_file_gives_the_same_lives_as_the_library(run):
    code, out = run(TWO_DOF, "--seed", "3", "--json", "--out", "a.nc")
    runs = lumped.ensemble(two_dof(law=lumped.PowerLaw(0.5, -1, 1e-4)), samples=500, seed=3)
    assert code == 0 and lumped.open_results("a.nc").equals(runs)
    assert json.loads(out)["life_quantile"]["0.5"] == lumped.statistics(runs)["life_quantile"].loc[0.5]


def test_names_stay_text(run):
    assert "[/red]:smile:" in run(SKID.replace("pump foot", "[/red]:smile:"))[1]


def test_a_quantile_beyond_the_horizon_says_so(run):
    text = TWO_DOF + "max_time = 3e10\n"
    assert "beyond the horizon" in run(text)[1]
    summary = json.loads(run(text, "--json")[1])
    assert (summary["life_quantile"]["0.95"], summary["censored"]["0.95"]) == (None, True)


@pytest.mark.parametrize(
    ("text", "old", "new", "words"),
    [
        (TWO_DOF, "eta = 1e-4", "etaa = 1e-4", "Did you mean 'eta'?"),
        (TWO_DOF, "[load]", "[laod]", "Did you mean 'load'?"),
        (TWO_DOF, "omega_n", "omegan", "Did you mean 'omega_n'?"),
        (TWO_DOF, '"two_dof"', '"twodof"', "Did you mean 'two_dof'?"),
        (TWO_DOF, "p = 0.5", "", "law.p is missing"),
        (TWO_DOF, "p = 0.5", 'p = "half"', "law.p is 'half'"),
        (TWO_DOF, "p = 0.5", "p = = 1", "not valid TOML"),
        (TWO_DOF, "[0, 1e-6]", "[1e-6, 0]", "phi0.uniform is"),
        (TWO_DOF, "uniform = [0, 1e-6]", 'scipy = { name = "lognorm" }', "lognorm takes s"),
        (TWO_DOF, "m2 = 1.0", 'm2 = "big"', "force on node 'm2' is 'big'"),
        (SKID, "damping = 2500.0", "dampin = 2500.0", "springs[3]], the key 'dampin'"),
        (SKID, 'target = "wall"', 'target = "wal"', "Did you mean 'wall'?"),
    ],
)
def test_mistakes_in_a_file(run, text, old, new, words):
    assert words in run(text.replace(old, new))[0]


@pytest.mark.parametrize("out", ["missing/a.nc", ".", "study.toml"])
def test_out_is_checked_before_the_run(run, out, monkeypatch):
    monkeypatch.setattr(sys.modules["lumped.cli.run"], "ensemble", None)
    assert run(TWO_DOF, "--out", out)[0].startswith("Error: ")


def test_a_real_process_prints_one_message(tmp_path):
    done = python("-m", "lumped", "run", tmp_path / "none.toml")
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (1, "", 1)
