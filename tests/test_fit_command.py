"""`lumped fit`, its reading of tables, and its plot."""

import tomllib
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import lumped
from lumped.cli import app
from lumped.cli.options import flag
from lumped.io.tabular import sn_reader

read_sn_tests = partial(sn_reader.read_sn_tests, option=flag)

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


def saved(text):
    Path("tests.csv").write_text(text, encoding="utf-8")
    return "tests.csv"


QUIET = pytest.mark.filterwarnings("error::lumped.ModelWarning")


@QUIET
@pytest.mark.parametrize("header", ["count", "Qty", "No. of specimens", "n_tests"])
def test_a_count_repeats_its_row(header):
    tests = read_sn_tests(saved(f"stress,cycles,outcome,{header}\n400,2e4,failed,2\n200,2e6,run-out,3\n"))
    assert tests.amplitude.tolist() == [400, 400, 200, 200, 200]
    assert tests.runout.tolist() == [False, False, True, True, True]
    assert len(read_sn_tests("tests.csv", ignore=[header]).cycles) == 2


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ((1, 2), "only number the rows"),
        ((1, 2.5), "whole number"),
        ((1, ""), "whole number"),
        ((1, 1e12), "adds up to"),
        ((1, 5), "5 tests that end at"),
    ],
)
def test_a_count_in_doubt_is_asked_about(counts, message):
    with pytest.raises(lumped.ModelError, match=message):
        read_sn_tests(saved("stress,cycles,count\n400,2e4,{}\n200,2e6,{}\n".format(*counts)))


@QUIET
@pytest.mark.parametrize(
    ("columns", "options"),
    [
        (("stress,cycles,", "", "run-out"), {}),
        (("stress,cycles,event", "1.0", "0.0"), {"runout_value": "0"}),
        (("stress,cycles,event", "0", "1"), {"runout_value": "1.0"}),
        (("stress,cycles,runout", "0.000", "1.000"), {}),
        (("stress,cycles,", "", ""), {"cycle_limit": 1000}),
        (("stress,cycles,event",), {"cycle_limit": 1000}),
        (("Stress,Cycles,Run-out\namplitude,to failure,", "no", "yes"), {}),
        ((",,not\nstress,cycles,failed", "no", "yes"), {}),
    ],
)
def test_runouts_however_they_are_marked(columns, options):
    assert read_sn_tests(table(*columns), **options).runout.tolist() == RUNOUT


def test_a_cycle_limit_is_checked_against_the_tests():
    with pytest.raises(lumped.ModelError, match=r"row 7.*a failure at --cycle-limit"):
        read_sn_tests(table(), cycle_limit=7e5)
    with pytest.warns(lumped.ModelWarning, match="No test .* reaches"):
        read_sn_tests(table(), cycle_limit=1e7)


@pytest.mark.parametrize(
    "header",
    [
        *("Stress pk-pk [MPa]", "stress p-p", "stress_pp", "Load P2P", "stress peak to peak", "stress rms"),
        *("double amplitude", "\u2206 stress", "\u0394\u03b5 strain", "stress x 1000"),
        "Maximum,Number of,\nstress",
        "Stress,Fatigue,Test\nrange",
    ],
)
def test_other_measures_do_not_pass_as_amplitudes(header):
    with pytest.raises(lumped.ModelError, match="--amplitude-factor"):
        read_sn_tests(table(f"{header},cycles,event"))


@QUIET
def test_the_top_row_of_a_header_counts():
    tests = read_sn_tests(table("Maximum,Thousand,\nStress,Cycles,event"), amplitude_factor=1)
    assert tests.cycles.tolist() == [1000 * n for n in KILOCYCLES]
    assert read_sn_tests(table("Stress ratio,-1\nstress 0-pk,cycles,event")).amplitude.tolist() == AMPLITUDE
    with pytest.raises(lumped.ModelError, match="--cycles-factor"):
        read_sn_tests(table(",x 10^3,\nstress,cycles,event"))


@pytest.mark.parametrize("separator", ["\t", ",", " "])
def test_cycles_with_a_point_before_three_digits_are_not_guessed(separator):
    path = saved("stress;cycles\n400.5;21.000\n300;150.000\n".replace(";", separator))
    with pytest.raises(lumped.ModelError, match="21 or 21000"):
        read_sn_tests(path)
    assert read_sn_tests(saved("stress\tcycles\n400\t21.000\n"), decimal=",").cycles.tolist() == [21000]


@pytest.mark.parametrize("group", ["stress_group_number", "load step", "stress level"])
def test_a_group_number_is_no_stress(group):
    with pytest.raises(lumped.ModelError, match=r"stress_max.*--amplitude"):
        read_sn_tests(saved(f"{group},stress_max,cycles\n1,400,2e4\n2,300,1e5\n"), all_failed=True)


@pytest.mark.parametrize(
    ("text", "message", "meant"),
    [
        ("R,stress,cycles\n-1,400,2e4\n0.5,300,1e5", "'R' varies.*pooled", {"ignore": ["R"]}),
        ("width,stress,cycles\n5,400,2e4\n5,300,1e5", "under 'width' are not used", {"ignore": ["width"]}),
        ("stress,cycles,\n400,2e4,\n300,1e5,*", "under 'column 3' are not used", {"ignore": ["column 3"]}),
        ("stress,cycles\n2,2e4\n1,1e5", "numbers of groups", {"amplitude": "stress"}),
        ("stress swing,cycles\n400,2e4\n300,1e5", "'swing' in it", {"amplitude_factor": 1}),
        ("Maximum,\nstress,cycles\n400,2e4\n300,1e5", "says 'Maximum'", {"amplitude_factor": 1}),
        ("stress,cycles\n400,2e4\n300,1e5\n# peak to peak", "says '# peak", {"amplitude_factor": 0.5}),
        ("Life in thousands\nstress,cycles\n400,20\n300,100", "thousands", {"cycles_factor": 1e3}),
    ],
)
@QUIET
def test_what_is_unused_or_in_doubt_warns_until_it_is_meant(text, message, meant):
    with pytest.warns(lumped.ModelWarning, match=message):
        read_sn_tests(saved(text), all_failed=True)
    assert len(read_sn_tests("tests.csv", all_failed=True, **meant).cycles) == 2


@QUIET
def test_the_command_takes_what_is_meant():
    rows = "400;20.000;2;a\n400;35.000;1;b\n300;150.000;1;c\n#250;9;1;d\n250;1.000.000;3;e\n"
    options = (
        "--count k --cycle-limit 1e6 --decimal , --ignore rig --marked-rows skip --fix alpha=0 --fix q=-1"
    )
    output = command(
        saved("stress;cycles;k;rig\n" + rows), "--hz=1", "--modulus=2e5", "--fix=p=0.25", *options.split()
    )
    assert "7 tests at 1 Hz, of which 3 ran out" in output.stdout
