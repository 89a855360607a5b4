"""`lumped fit`, its reading of tables, and its plot."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import lumped
from lumped.cli import app
from lumped.io.sn_tests import read_sn_tests

AMPLITUDE, KILOCYCLES = [400, 400, 300, 300, 250, 250, 200, 200], [20, 35, 150, 90, 400, 700, 1000, 1000]
RUNOUT = [False] * 6 + [True] * 2
COUPON = """
[model]
nodes = [{ name = "grip", fixed = true }, { name = "end" }]
springs = [{ source = "grip", target = "end", stiffness = 2e5 }]
[load]
hz = 2
force = { end = 300 }
"""


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(header="mpa,kilocycles,event", failed="Failed", ran_out="Censored"):
    rows = zip(AMPLITUDE, KILOCYCLES, RUNOUT, strict=True)
    lines = [header, *(f"{a},{n},{ran_out if r else failed}" for a, n, r in rows)]
    Path("tests.csv").write_text("\n".join(lines), encoding="utf-8")
    return "tests.csv"


def command(*arguments):
    return CliRunner().invoke(app, ["fit", *arguments], catch_exceptions=False)


@pytest.fixture(scope="module")
def fit():
    cycles = np.multiply(KILOCYCLES, 1e3)
    return lumped.fit_sn(AMPLITUDE, cycles, RUNOUT, hz=30, modulus=2e5, fixed={"alpha": 0, "q": -1})


def test_tables_go_into_a_study_file(fit):
    options = "--hz 30 --modulus 2e5 --fix alpha=0 --fix q=-1 --service-hz 2 --out law.toml --plot fit.svg"
    output = command(table(r"stress $\x$,kilocycles,event"), *options.split()).stdout
    assert "8 tests at 30 Hz, of which 2 ran out" in output and "kilocycles x 1000" in output
    assert f"AIC {fit.aic:.1f}, against {fit.basquin_aic:.1f}" in output
    tables = Path("law.toml").read_text()
    assert tables in output and tomllib.loads(tables)["law"]["q"] == -1
    assert "<svg" in Path("fit.svg").read_text(encoding="utf-8")

    Path("study.toml").write_text(COUPON + tables)
    study = lumped.read_study("study.toml")
    early = lumped.simulate(lumped.Study(study.model, study.load, study.law, study.phi0.isf(0.1)))
    assert early["failure_cycles"].item() == pytest.approx(fit.quantile(300, 0.1), rel=1e-4)
    with pytest.raises(lumped.ModelError, match="--fix is"):  # so an earlier fit may be replaced
        command("tests.csv", "--hz", "30", "--out", "law.toml", "--fix", "p")


@pytest.mark.parametrize(
    "content",
    [COUPON.encode(), COUPON.encode("utf-16"), b"model.file = 'a.gml'", b"[law.materials.a]", b"a,b\n1,2"],
    ids=["study", "wide", "dotted", "materials", "table"],
)
def test_out_replaces_nothing_but_a_fit(content):
    Path("mine").write_bytes(content)
    with pytest.raises(lumped.ModelError, match="would replace all of it"):
        command(table(), "--hz", "30", "--out", "mine")


@pytest.mark.parametrize(
    ("columns", "options", "factors"),
    [
        ((), {}, (1, 1e3)),
        (("Stress S [Mpa],Cycles N [-],Comment", "Failure", "RunOut"), {}, (1, 1)),
        (("Sa,N [millions],run-out", "0", "1"), {}, (1, 1e6)),
        (("mpa,cycles,not failed", "no", "yes"), {}, (1, 1)),
        (("strain,reversals,failed", "1", "0"), {}, (1, 0.5)),
        (("amplitude,cycles to failure,note", "", "run out"), {}, (1, 1)),
        (
            ("stress range,N [10^3],status", "1", "0"),
            {"amplitude_factor": 0.5, "cycles_factor": 1e3, "runout_value": "0"},
            (0.5, 1e3),
        ),
        (
            ("a,b,c", "F", "S"),
            {"amplitude": "a", "cycles": "b", "cycles_factor": 1, "runout": "c", "runout_value": "s"},
            (1, 1),
        ),
    ],
)
def test_columns_are_recognised(columns, options, factors):
    tests = read_sn_tests(table(*columns), **options)
    assert tests.amplitude == pytest.approx(np.multiply(AMPLITUDE, factors[0]))
    assert tests.cycles == pytest.approx(np.multiply(KILOCYCLES, factors[1]))
    assert tests.runout.tolist() == RUNOUT


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        (("mpa,cycles,event", "1", "0"), "", "--runout-value"),
        (("mpa,cycles,censor", "1", "0"), "", "--runout-value"),
        (("strain [mm/m],cycles,event",), "", "--amplitude-factor"),
        (("mpa,cycles,failed", "1", ""), "", "--runout-value"),
        (("mpa,cycles,event", "Failed", "grip slipped"), "", "--runout-value"),
        (("mpa,cycles,event", "1", "0"), "--runout-value 2", "just two values"),
        (("mpa,cycles,x", "1", "0"), "", "--runout, or give --all-failed"),
        (("mpa,cycles,", "", ""), "", "2 tests that end at 1000 cycles"),
        (("stress range,cycles,event",), "", "--amplitude-factor"),
        (("strain [%],cycles,event",), "", "--amplitude-factor"),
        (("Smax [MPa],cycles,event",), "", "--amplitude-factor"),
        (("mpa,cycles [10^3],event",), "", "--cycles-factor"),
        (("mpa,life [h],event",), "", "--cycles-factor"),
        (("mpa,log N,event",), "", "logarithms"),
        (("stress,strain,event",), "", "2 columns that look like amplitudes"),
        ((), "--cycles life", "no column 'life'. .* --cycles"),
        ((), "--cycles mpa --amplitude mpa", "each column once"),
        ((), "--fix p", "a name and a number"),
        ((), "--plot fit.doc", "ends in .png"),
        ((), "--out tests.csv", "overwritten"),
    ],
)
def test_doubts_are_asked_about(columns, options, message):
    with pytest.raises(lumped.ModelError, match=message):
        command(table(*columns), "--hz", "1", *options.split())


def test_a_bad_cell_is_located():
    Path("tests.csv").write_text("stress,cycles\n300,1e5\n200,0\n")
    with pytest.raises(lumped.ModelError, match="row 3, column 'cycles', is '0'"):
        read_sn_tests("tests.csv")


def test_a_label_does_not_settle_the_decimal_mark():
    Path("tests.csv").write_text("coupon;stress;cycles\n1.1;300;150.000\n1.2;200;900.000\n")
    with pytest.raises(lumped.ModelError, match="150 or 150000"):
        read_sn_tests("tests.csv", all_failed=True)


def test_plot_shows_the_tests_and_the_median(fit):
    ax = lumped.plot.sn_fit(fit, ax=Figure().subplots())
    lines = {line.get_label(): line.get_data() for line in ax.lines}
    assert lines["median"][0] == pytest.approx(fit.quantile(lines["median"][1], 0.5))
    assert list(lines["failure"][1]) == AMPLITUDE[:6] and list(lines["run-out"][0]) == [1e6, 1e6]
    assert [text.get_text() for text in ax.texts] == ["2"]


def test_stresses_without_a_modulus_draw_a_warning():
    with pytest.warns(lumped.ModelWarning, match="--modulus"):
        command(table(), "--hz", "30", "--fix", "alpha=0", "--fix", "q=-1")
