"""What `lumped check` finds also reaches `lumped run` and the top of the report."""

import html
import json
import re
import shutil
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import pytest
from cases import DATA, ROOT, coupon

import lumped
from lumped.analysis import survey
from lumped.cli import main
from lumped.report import page
from lumped.report.builder import summarise

pytestmark = pytest.mark.filterwarnings("always::lumped.ModelWarning")

BOX = """
[model]
nodes = [{ name = "shaker", fixed = true }, { name = "box", mass = 0.002 }]
[[model.springs]]
name = "bracket"
source = "shaker"
target = "box"
stiffness = 2558.2
loss_factor = 0.04
length = 132.106
[load]
psd = [[20, 0.026], [50, 0.16], [800, 0.16], [2000, 0.026]]
acceleration = 9810
[law]
exponent = 6.4
amplitude = 4.4993e-3
cycles = 1e3
[phi0]
value = 0
"""
PORTAL = """
[model]
dim = 2
nodes = [
    { name = "A", pos = [0, 0], fixed = true },
    { name = "B", pos = [0, 3], mass = 500 },
    { name = "C", pos = [4, 3], mass = 500 },
    { name = "D", pos = [4, 0], fixed = true },
]
springs = [
    { source = "A", target = "B", stiffness = 3e8, loss_factor = 0.04 },
    { source = "B", target = "C", stiffness = 2e8, loss_factor = 0.04 },
    { source = "D", target = "C", stiffness = 3e8, loss_factor = 0.04 },
]
[load]
psd = [[1, 0.05], [40, 0.05]]
acceleration = [1, 0]
""" + BOX[BOX.index("[law]") :]


class Output(NamedTuple):
    out: str
    err: str


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a command on a study file's text. The output has single spaces."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(survey, "SECONDS", 600.0)
    monkeypatch.setattr(page.sections, "of_ensemble", lambda summary: [])  # the plots, which are slow

    def call(name, text, *options):
        Path("study.toml").write_text(text)
        monkeypatch.setattr(sys, "argv", ["lumped", name, "study.toml", *options])
        with pytest.raises(SystemExit, match=r"^0$"):
            main()
        return Output(*(" ".join(stream.split()) for stream in capsys.readouterr()))

    return call


def top_of(source):
    header = source[source.index("<header>") : source.index("</header>")]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", header)).split())


def everywhere(command, text, *options):
    """All that check and run print, the top of the run's report, and that of a report made later."""
    printed = [
        command("check", text, *options),
        command("run", text, *options, "--report", "a.html", "--out", "a.nc"),
    ]
    later = lumped.open_results("a.nc")
    later.attrs.pop("warnings", None)  # as a result from Python would be
    tops = [top_of(Path("a.html").read_text()), top_of(page.page(summarise(later), "Title"))]
    return [" ".join(output) for output in printed] + tops


def test_a_mechanism_is_not_said_to_last_for_ever(command):
    for text in everywhere(command, PORTAL):
        assert "can move along x without straining any bar" in text and "no life to give" in text
        assert "never fails" not in text and "never to fail" not in text
        assert "can move freely" not in text  # one caution is enough


def test_a_run_with_a_report_makes_its_checks_once(command, monkeypatch):
    calls = []
    modes = survey.modes
    monkeypatch.setattr(survey, "modes", lambda *arguments: calls.append(arguments) or modes(*arguments))
    command("run", BOX, "--report", "a.html")
    assert len(calls) == 1


@pytest.mark.parametrize("amplitude", [310, 3.1e8, 0.45, 0.15])
def test_an_amplitude_that_is_no_strain(command, amplitude):
    for text in everywhere(command, BOX + "[run]\nmax_time = 120", "--set", f"law.amplitude={amplitude}"):
        assert "The amplitude is a strain" in text


def test_a_model_without_units_may_have_a_large_amplitude():
    law = lumped.Basquin(exponent=5, amplitude=310, cycles=1e6, softening=False)
    with warnings.catch_warnings(action="error"):
        lumped.ensemble(lumped.Study(coupon(), lumped.Harmonic(hz=1, force={"tip": 100}), law, 0))


def test_each_finding_of_check_is_repeated(command):
    stray = BOX.replace("nodes = [", 'nodes = [{ name = "boxx" }, ').replace("132.106", "1")
    stray = stray.replace(
        "[load]", '[[model.springs]]\nsource = "box"\ntarget = "boxx"\nstiffness = 1\n[load]'
    )
    for text in everywhere(command, stray):
        assert all(words in text for words in ("dead end", "takes in resonance", "not small", "too few to"))
    assert len(json.loads(command("run", stray, "--json").out)["warnings"]) == 4


def test_softening_is_stated_with_the_life_that_it_replaces(command):
    for text in everywhere(command, BOX):
        assert re.search(r"Softening(:| is)? on\. Without it, the life is 16\.(6|58)", text)
    for text in everywhere(command, BOX, "--set", "law.softening=false"):
        assert re.search("Softening(:| is)? off", text) and "too long" not in text
    assert "Averaging held" in text
    for text in everywhere(command, BOX, "--set", "load.psd=[[150, 0.16], [800, 0.16]]"):
        assert "Softening lengthens the life by a factor" in text
    printed = json.loads(command("run", BOX, "--set", "load.psd=[[150, 0.16], [800, 0.16]]", "--json").out)
    assert printed["softening"] and "Softening lengthens" in printed["warnings"][0]


def test_a_warning_about_a_file_stays_with_the_result(command):
    Path("springs.csv").write_text(
        "source,target,stiffness,loss_factor,free length\nshaker,box,2558,0.04,132\n"
    )
    Path("nodes.csv").write_text("name,mass,fixed\nshaker,,yes\nbox,0.002,\n")
    text = '[model]\nnodes = "nodes.csv"\nsprings = "springs.csv"\n' + BOX[BOX.index("[load]") :]
    assert "free length" in command("run", text, "--out", "a.nc").err
    assert "free length" in top_of(page.page(summarise(lumped.open_results("a.nc")), "Title"))


def test_only_what_the_sample_shows_is_printed(command):
    one = command("run", BOX, "--samples", "30").out
    assert "Life: time 9.23" in one and not any(words in one for words in ("interval", "95%", "Scatter"))
    study = (ROOT / "models" / "two_dof.toml").read_text()
    few, enough = (command("run", study, "--samples", count).out for count in ("10", "20"))
    assert few.count("too few lives") == 2 and "R =" not in few
    assert "too few" not in enough and "R =" in enough


def test_random_points_from_the_first_release_draw_a_warning(command):
    folder = DATA / "format_1" / "random"
    text, old = (folder / "study.toml").read_text(), lumped.open_results(folder / "sweep.nc")
    store = shutil.copytree(folder / "store", "store")
    warning = command("run", text, "--store", store, "--out", "a.nc").err
    assert lumped.open_results("a.nc")[list(old)].equals(old)
    assert "2 of these points from lumped 0.1.0" in warning
    assert "could miss a resonance" in top_of(page.page(summarise(old), "Title"))
    for name in re.findall(r"\w+\.statistics\.npz", warning):
        Path(store, name).unlink()
    assert command("run", text, "--store", store).err == command("run", text, "--store", store).err == ""
