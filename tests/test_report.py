"""`lumped report` and its page."""

import base64
import html
import math
import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import scipy.stats
from cases import DATA, LAW, ROOT, UNIFORM, one_dof, two_dof
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import lumped
from lumped.cli import app
from lumped.report import page, words
from lumped.report.builder import summarise
from lumped.report.page import replay, sections, sweep_section, write_page
from lumped.report.page.parts import Picture

NAMES = ["<script>alert(1)</script>", "a & b $x^2$", "_弹簧"]


@pytest.fixture(autouse=True)
def _no_hurry(monkeypatch):
    monkeypatch.setattr(replay, "REPLAY_SECONDS", 600.0)


@pytest.fixture
def read(monkeypatch):
    """A result's page as plain text. Its plots are made but not rendered, which is the slow part."""
    from matplotlib.figure import Figure

    def sketch(plot, caption, *_):
        plot(ax=Figure().subplots())
        return Picture("", caption, True)

    for module in (sections, sweep_section):
        monkeypatch.setattr(module, "picture", sketch)
    return lambda result: text_of(page.page(summarise(result), "Title"))


def text_of(source):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", source[source.index("<body>") :])).split())


def drawings(source):
    return [ElementTree.fromstring(base64.b64decode(data)) for data in re.findall('base64,(.*?)"', source)]


def lives(**options):
    return lumped.ensemble(options.pop("study", two_dof()), **{"samples": 41} | options)


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """The page of a model with awkward names, made by the command from a file."""
    graph = lumped.models.chain(3, damping=0.05)
    for edge, name in zip(graph.edges, NAMES, strict=True):
        graph.edges[edge]["name"] = name + "\x01" * (name == NAMES[2])
    study = lumped.Study(graph, lumped.Harmonic(omega=0.05, force={"m3": 1}), LAW, UNIFORM)
    path = tmp_path_factory.mktemp("report") / "runs.nc"
    lumped.save(lives(study=study, keep="trajectory"), path)
    done = CliRunner().invoke(app, ["report", str(path), "--title", "<b>R&D</b>"], catch_exceptions=False)
    assert done.exit_code == 0
    return path.with_suffix(".html")


def test_names_stay_text_in_the_page_and_its_plots(hostile):
    source = hostile.read_text(encoding="utf-8")
    assert "<script" not in source and "<b>" not in source and "<b>R&D</b>" in text_of(source)
    network, *_, damage, strain = drawings(source)
    for text in (text_of(source), *("".join(svg.itertext()) for svg in (network, damage, strain))):
        assert all(name in text for name in NAMES)
    assert not re.search(r'(src|href)="(?!data:)|url\(|@import', source)


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_browser_shows_every_picture_within_the_page(hostile, tmp_path):
    """The page may run no script, so one that frames it does the looking."""
    probe = tmp_path / "probe.html"
    probe.write_text(
        f"<iframe width=700 srcdoc='{html.escape(hostile.read_text(encoding='utf-8'))}' onload='look(this)'>"
        "</iframe><script>function look(frame) { const page = frame.contentDocument;"
        "document.body.textContent = ['seen', [...page.images].filter(i => i.naturalWidth).length,"
        "page.scripts.length, page.documentElement.scrollWidth <= 700, page.querySelector('h1').innerText]"
        ".join('|') }</script>".replace("<iframe", "<meta charset=utf-8><body><iframe"),
        encoding="utf-8",
    )
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += " disable-component-update dump-dom" + " no-sandbox" * (
        hasattr(os, "geteuid") and not os.geteuid()
    )
    command = [
        "chromium",
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    done = subprocess.run([*command, probe.as_uri()], capture_output=True, encoding="utf-8", timeout=300)
    assert "seen|5|0|true|<b>R&D</b>" in html.unescape(done.stdout), done.stderr[-2000:]


def test_the_answer_is_that_of_the_lives(read):
    runs = lives()
    time, first = np.sort(runs["failure_time"].values), int((runs["failure_mode"] == 0).sum())
    early, median, late = (f"{round(time[rank], -3):,.0f}" for rank in (2, 20, 38))
    low, high = scipy.stats.binomtest(first, 41).proportion_ci()
    text = read(runs)
    assert f"fail by time {median} ({round(time[20] * 0.1 / math.tau, -1):,.0f} cycles)" in text
    assert f"90% between {early} and {late}." in text and "Averaging held." in text
    assert f"k1 {first / 41:.1%} {low:.1%} to {high:.1%}" in text
    assert f"median life (sample {np.argsort(runs['failure_time'].values)[20]}), replayed" in text
    headings = ["Averaging", "Where it fails", "When it fails", "How the damage", "Springs at risk", "Inputs"]
    assert sorted(headings, key=text.index) == headings


def from_matrices():
    system = lumped.System.from_matrices(M=[[1]], B=[[1]], stiffness=0.25, damping=0.1, dofs=["m1"])
    return lumped.Study(system, one_dof().load, LAW, UNIFORM)


PERIODIC = lumped.Periodic(omega=0.1, harmonics={1: {"m2": 1}})
SWEPT = lumped.SineSweep(omega=(0.4, 0.6), duration=100, force={"m2": 0.1})
KINDS = {
    "one life": (lambda: lumped.simulate(two_dof()), "The structure fails at time", "Others will differ"),
    "statistics": (lambda: lives(keep="statistics"), "only these points", "first life drawn"),
    "no median": (lambda: lumped.statistics(lives(), quantiles=[0.1]), "10% of such structures fail by"),
    "confidence": (lambda: lumped.statistics(lives(), quantiles=[0.5, 0.5], confidence=0.9), "90% interval"),
    "doubt": (lambda: lumped.ensemble(one_dof(3, 1, 1.1)), "Averaging may not have held"),
    "run-outs": (
        lambda: lives(study=two_dof(max_time=1e4)),
        "All outlast the horizon at time 10,000",
        "8.6%",
    ),
    "some run-outs": (lambda: lives(study=two_dof(max_time=1.88e5)), "Of 41 lives,", "beyond the horizon"),
    "arrests": (lambda: lives(study=two_dof(phi0=0.0)), "The structure never fails"),
    "collapse": (lambda: lives(study=two_dof(until="collapse")), "Order of failures", "checked in part"),
    "periodic": (lambda: lives(study=two_dof(load=PERIODIC), samples=2), "Averaging held"),
    "fast sweep": (
        lambda: lumped.ensemble(two_dof(load=SWEPT, phi0=0.01)),
        "Averaging may not have held.",
        "Check with the coupled method",
    ),
    "matrices": (lambda: lives(study=from_matrices()), "given as matrices", "The bars show"),
    "old file": (lambda: lumped.open_results(DATA / "format_1" / "lives.nc"), "Springs at risk"),
    "own code": (
        lambda: lives(study=two_dof(phi0=scipy.stats.rv_histogram(([1], [0, 1e-6])))),
        "kept no trajectories. None can be replayed",
    ),
    "other seed": (lambda: lives().assign_attrs(seed=1), "did not give the recorded life"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_result(read, kind):
    make, *expected = KINDS[kind]
    text = read(make())
    assert [words for words in expected if words not in text] == []
    assert not re.search(r"\b(nan|inf)\b", text)


def test_solver_errors_are_owned_up_to(read):
    runs = lives()
    runs["status"][:3], runs["failure_time"][:3], runs["failure_mode"][:3] = 3, np.nan, -1
    assert "could not finish 3 of 41 lives" in read(runs)
    assert "There is no answer" in read(runs.isel(sample=slice(3)))


@pytest.mark.filterwarnings("ignore:.*points failed")
@pytest.mark.parametrize(
    ("grid", "expected"),
    [
        ({"omega": [0.1, -1, 0.3]}, "1 of 3 points could not be computed"),
        ({"omega": [0.1, 0.3], "until": ["first", "collapse"]}, "At 2 of 4 points its risk is not estimated"),
        (
            {"omega": [0.1, 0.3], "max_time": [1e4, 1e9], "phi0": [1e-6, 1e-7]},
            "At 4 points the median life lies",
        ),
        ([{"omega": 0.1, "phi0": 1e-6}, {"omega": 0.3, "phi0": 1e-5}], "over omega and phi0"),
    ],
    ids=["line", "plane", "cube", "table"],
)
def test_sweeps(read, grid, expected):
    result = lumped.sweep(two_dof, grid, samples=5)
    text, shortest = read(result), float(result["life_quantile"].sel(quantile=0.5).min())
    assert f"runs from time {words.figure(shortest)} (at omega = 0.3" in text
    assert "with the shortest life, omega = 0.3" in text and expected in text


def test_a_million_lives_of_many_springs_make_a_small_page():
    graph = lumped.models.lattice(24)
    load = lumped.Harmonic(omega=0.01, force={"24_0": 1})
    runs = lives(study=lumped.Study(graph, load, LAW, UNIFORM, max_time=1e3), samples=1)
    runs, random = (
        runs.isel(sample=np.zeros(10**6, int)).assign_attrs(method="hybrid"),
        np.random.default_rng(0),
    )
    runs["status"][:], runs["failure_time"][:] = 0, random.weibull(3, 10**6)
    runs["failure_mode"][:] = random.integers(runs.sizes["spring"], size=10**6)
    source = page.page(summarise(runs), "Large")
    assert len(source) < 300_000 and source.count("<tr>") < 60 and "1,113 more, together" in source


def test_run_writes_a_report_of_all_its_lives(tmp_path, read):
    path = tmp_path / "page.html"
    arguments = ["run", str(ROOT / "models" / "two_dof.toml"), "--samples", "9", "--report", str(path)]
    assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
    assert "Weibull paper" in path.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a.toml"], "is a study file"),
        (["none.nc"], "Cannot read"),
        (["modes.nc"], "no lives or their statistics"),
        (["modes.nc", "--out", "a.pdf"], "ends in .html"),
    ],
)
def test_mistakes(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lumped.save(lumped.natural_modes(lumped.models.chain(2)), "modes.nc")
    with pytest.raises(lumped.ModelError, match=message):
        CliRunner().invoke(app, ["report", *arguments], catch_exceptions=False)
    assert list(Path().iterdir()) == [Path("modes.nc")]


def test_a_result_without_its_own_record_is_refused():
    curve, bare = (
        lumped.analysis.fn_curve(two_dof(), [1, 2], samples=2),
        lives(keep="statistics").drop_attrs(),
    )
    for result in (curve, curve.isel(load_factor=1), lives().expand_dims(mu=[1, 2]), bare):
        with pytest.raises(lumped.ModelError, match=r"does not record|lost the attributes"):
            page.page(summarise(result), "Title")


@given(st.floats(1e-200, 1e200), st.floats(1e-6, 1 - 1e-12))
def test_numbers_read_back(value, share):
    plain = words.figure(value).replace(",", "").replace("\u00a0\u00d7\u00a010", "e")
    assert float(plain.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789"))) == float(f"{value:.3g}")
    read_back = float(words.percent(share).removesuffix("%")) / 100
    assert 0 < read_back < 1 and read_back == pytest.approx(share, rel=0.05)


def test_a_fast_sine_sweep_is_doubted_in_a_parameter_sweep(tmp_path):
    def build(duration):
        load = lumped.SineSweep(omega=(0.1, 0.9), duration=duration, repeat=True, force={"m2": 0.3})
        return lumped.Study(lumped.models.two_dof(1, 0.05), load, lumped.PowerLaw(0.5, -0.5, 1e-3), 1e-4)

    write_page(summarise(lumped.sweep(build, {"duration": [200, 300]})), tmp_path / "a.html", "Sweeps")
    assert "At 2 of 2 points, lives may be wrong" in (tmp_path / "a.html").read_text(encoding="utf-8")
