"""Phase space, against the paper's first integral and formulas, and against ensembles."""

import dataclasses

import networkx as nx
import numpy as np
import pytest
import scipy.stats
import xarray as xr
from cases import one_dof, two_dof
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq

import lumped
from lumped.analysis import mode_probabilities, phase_portrait, separatrix

pytestmark = pytest.mark.filterwarnings("ignore::lumped.AveragingWarning")
OMEGA_N, ZETA = 0.8, 0.003
THRESHOLD = lumped.PowerLaw(p=1, q=-1, eta=1e-4, alpha=0.5)


def first_integral(phi, omega, mu):
    """H of Roy and Cusumano's equation 1stintegral, for p = 1 and q = -1."""
    a, b, n, w = phi[..., 0], phi[..., 1], OMEGA_N**2, omega**2
    return (
        np.log(a) * (4 * n * w * ZETA**2 + (w - n) ** 2) / (mu**2 * n)
        - np.log(b) * (4 * w * ZETA**2 + n)
        + 2 * a * w / mu**2
        - ((b**2 - 4 * b) * mu**2 - a**2 + 4 * a) * n / (2 * mu**2)
    )


def remaining(phi, shift, omega, law):
    """Their separated equation dphi1phi2 with mu = 1, integrated up to 1. `shift` is omega^2 for k1, or 0."""

    def integrand(x):
        strain = abs(OMEGA_N**2 * (1 - np.exp(x)) - shift + 2j * ZETA * omega * OMEGA_N)
        return np.exp(x * (1 + law.q / law.p)) * strain ** (2 / law.p)

    return quad(integrand, np.log(phi), 0, epsabs=0, epsrel=1e-10, limit=200)[0]


def three_springs(**changes):
    graph = lumped.models.chain(3, stiffness=[1.0, 2.0, 1.1], damping=0.1)
    graph.edges["m1", "m2"]["damageable"] = False
    load, law = lumped.Harmonic(omega=0.1, force={"m3": 1}), lumped.PowerLaw(p=0.8, q=-1, eta=1e-4)
    phi0 = {"k1": scipy.stats.lognorm(1, scale=1e-4), "k2": 0.4, "k3": scipy.stats.uniform(0, 4e-3)}
    return dataclasses.replace(lumped.Study(graph, load, law, phi0), **changes)


@pytest.mark.parametrize(("omega", "mu"), [(0.1, 1), (0.8, 2), (1.5, 0.5)])
def test_portrait_follows_the_first_integral(omega, mu):
    portrait = phase_portrait(two_dof(omega, model=lumped.models.two_dof(OMEGA_N, ZETA, mu)), samples=10)
    phi, curve = portrait["phi"].values, portrait["separatrix"].values
    level, critical = first_integral(phi, omega, mu), first_integral(np.ones(2), omega, mu)
    assert np.ptp(level, axis=1).max() < 1e-5
    assert np.abs(first_integral(curve, omega, mu) - critical).max() < 1e-5
    assert curve[0].min() == pytest.approx(1e-6) and curve[-1].tolist() == [1, 1]
    assert np.array_equal(portrait["failure_mode"], level[:, 0] < critical)
    assert phi[:, -1, 0] - phi[:, -1, 1] == pytest.approx(0.99 * np.linspace(-0.9, 0.9, 10), abs=1e-3)


@settings(max_examples=6)
@given(p=st.floats(0.3, 1.5), ratio=st.floats(0, 4), omega=st.floats(0.05, 2))
def test_separatrix_for_any_exponents(p, ratio, omega):
    law = lumped.PowerLaw(p=p, q=-ratio * p, eta=1e-4)
    curve = separatrix(two_dof(omega, law=law), points=8)["separatrix"].values
    for a, b in curve[:-1]:
        assert remaining(a, omega**2, omega, law) == pytest.approx(remaining(b, 0, omega, law), rel=1e-4)


@pytest.mark.parametrize("study", [three_springs(), two_dof(0.3, law=THRESHOLD)], ids=["held", "threshold"])
def test_starts_beside_the_separatrix_fail_on_their_own_side(study):
    curve = separatrix(study, points=30)["separatrix"].dropna("separatrix_point").values[:-1]
    assert len(curve) > 10
    for mode, nudge in enumerate([[1.0001, 0.9999], [0.9999, 1.0001]]):
        starts = curve * nudge
        table = starts if len(study.system.springs) == 2 else np.insert(starts, 1, 0.4, axis=1)
        runs = lumped.ensemble(dataclasses.replace(study, phi0=table))
        assert np.all(runs["failure_mode"] == mode * (table.shape[1] - 1))


def test_a_separatrix_that_hugs_an_edge_still_reaches_the_corner():
    law = lumped.PowerLaw(p=0.5, q=-1, eta=1e-4)
    curve = separatrix(two_dof(2, law=law))["separatrix"].values
    assert np.isfinite(curve).all() and curve[-1].tolist() == [1, 1]
    a, b = curve[-3]
    assert a == pytest.approx(1, abs=2e-9) and remaining(1 - 1e-9, 4, 2, law) > remaining(b, 0, 2, law)


def test_a_threshold_cuts_off_the_separatrix_and_arrests_trajectories():
    curve = separatrix(two_dof(0.3, law=THRESHOLD), points=30)["separatrix"].values
    assert np.isnan(curve[0]).all() and curve[-1].tolist() == [1, 1]
    portrait = phase_portrait(two_dof(law=dataclasses.replace(THRESHOLD, alpha=1e12)), samples=4)
    assert portrait["separatrix"].isnull().all() and np.all(portrait["failure_mode"] == -1)


def test_portrait_keeps_two_springs_aligns_starts_and_can_be_saved(tmp_path):
    starts = xr.DataArray([[0.5, 0.01], [0.01, 0.5]], {"spring": ["k3", "k1"]}, ("sample", "spring"))
    portrait = phase_portrait(three_springs(max_time=1e-3), phi0=starts)
    assert portrait["phi"].dims == ("sample", "point", "spring")
    assert portrait["failure_mode"].attrs["labels"] == ["k1", "k3"]
    assert portrait["failure_mode"].values.tolist() == [1, 0]
    lumped.save(portrait, tmp_path / "portrait.nc")
    assert lumped.open_results(tmp_path / "portrait.nc").equals(portrait)


@pytest.mark.parametrize("omega", [0.1, 0.6, 1.5])
def test_brittle_mode_probabilities_are_the_papers(omega):
    study = two_dof(omega, law=lumped.PowerLaw(0.5, -1, 1e-4), phi0=scipy.stats.uniform(0, 1e-9))
    strain = lumped.frequency_response(study.model, study.load)["strain_amplitude"].values
    least = (strain.min() / strain.max()) ** 4 / 2
    result = mode_probabilities(study)
    assert result["failure_probability"].values[strain.argmin()] == pytest.approx(least, abs=1e-5)
    assert float(result["S"]) == pytest.approx(np.sqrt(least * (1 - least)), abs=1e-4)


def test_mode_probability_with_one_fixed_value():
    critical = first_integral(np.ones(2), 0.1, 1)
    border = brentq(lambda b: first_integral(np.array([3e-7, b]), 0.1, 1) - critical, 1e-9, 1e-3, xtol=1e-18)
    result = mode_probabilities(two_dof(phi0={"k1": 3e-7, "k2": scipy.stats.uniform(0, 1e-6)}))
    assert 0.1 < border / 1e-6 < 0.9
    assert float(result["failure_probability"][0]) == pytest.approx(border / 1e-6, abs=1e-5)


@pytest.mark.parametrize(
    ("study", "mixed"),
    [
        (three_springs(), "S"),
        (two_dof(law=dataclasses.replace(THRESHOLD, alpha=0.01)), "arrest_share"),
        (two_dof(max_time=1.9e5), "runout_share"),
    ],
)
def test_mode_probabilities_match_an_ensemble(study, mixed):
    result = mode_probabilities(study)
    sampled = lumped.statistics(lumped.ensemble(study, samples=20_000), confidence=0.999)
    assert 0.05 < result[mixed] < 0.95
    for name in ("failure_probability", "S", "runout_share", "arrest_share"):
        assert np.all((sampled[f"{name}_low"] <= result[name]) & (result[name] <= sampled[f"{name}_high"]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: separatrix("study"), "Give a lumped.Study"),
        (lambda: separatrix(one_dof()), "two damageable springs, and the model has 1"),
        (lambda: separatrix(two_dof(), smallest=0), "smallest is 0"),
        (lambda: separatrix(two_dof(), points=2), "points is 2"),
        (
            lambda: separatrix(three_springs(phi0=scipy.stats.uniform(0, 0.1))),
            "'k2', which is not damageable",
        ),
        (lambda: phase_portrait(two_dof(), phi0=[0.1, 0.1, 0.1]), r"shape \(1, 3\)"),
        (lambda: phase_portrait(two_dof(), phi0=[0.1, 1.5]), "'k2' is 1.5"),
        (lambda: phase_portrait(two_dof(), phi0=[0.1, 0.1], samples=3), "Give one of them"),
        (lambda: mode_probabilities(two_dof(phi0=np.full((3, 2), 0.1))), "table of 3 samples"),
        (lambda: mode_probabilities(two_dof(phi0=scipy.stats.norm(0.1, 0.1))), r"outside \[0, 1\)"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(lumped.ModelError, match=message):
        call()


SWEEP = lumped.SineSweep(omega=(0.1, 0.2), duration=1e4, force={"m2": 1}, repeat=True)


@pytest.mark.parametrize("call", [separatrix, phase_portrait, mode_probabilities])
@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"load": SWEEP}, "SineSweep"),
        ({"load": lumped.Schedule([(two_dof().load, 1e4)])}, "Schedule"),
        ({"until": "collapse"}, "collapse"),
    ],
)
def test_loads_that_change_and_collapse_are_refused(call, changes, name):
    with pytest.raises(lumped.ModelError, match=f"{name}.*{call.__name__} holds only for"):
        call(dataclasses.replace(two_dof(), **changes))


@pytest.mark.parametrize(
    "load",
    [
        lumped.Harmonic(omega=1, force={"tip": (0, -1)}),
        lumped.Periodic(omega=1, harmonics={1: {"tip": (0, -1)}, 3: {"tip": (0, 0.4j)}}),
        lumped.Random([(1, 1), (2, 1)], force={"tip": (0, -1)}),
    ],
    ids=lambda load: type(load).__name__,
)
def test_separatrix_of_a_bracket_of_two_materials(load):
    """Without mass or softening the strains are in a fixed ratio, and Miner's rule gives a straight line."""
    graph = nx.Graph(dim=2)
    graph.add_nodes_from([("a", {"pos": (0, 0)}), ("b", {"pos": (0, 1)})], fixed=True)
    graph.add_node("tip", pos=(1, 0))
    for node, name in (("a", "strut"), ("b", "tie")):
        graph.add_edge(node, "tip", modulus=100, area=1, name=name, material=name)
    laws = {
        name: lumped.Basquin(exponent=4, amplitude=0.01, cycles=cycles, softening=False)
        for name, cycles in (("strut", 1e6), ("tie", 2e6))
    }
    curve = separatrix(lumped.Study(graph, load, laws, 0), points=5)["separatrix"]
    left = 1 - curve.sel(spring=["strut", "tie"]).values
    assert left[0, 1] > 0.9
    assert left[:, 1] == pytest.approx(np.sqrt(2) ** 4 / 2 * left[:, 0], abs=1e-6)


def test_a_custom_law_with_a_threshold_gives_the_built_in_separatrix():
    custom = lumped.CustomLaw(lambda phi, e: 1e-4 * phi * np.maximum(e**2 / 2 - 0.5 * phi ** (-1 / 3), 0))
    found, expected = (separatrix(two_dof(0.3, law=law), points=4) for law in (custom, THRESHOLD))
    assert expected["separatrix"].isnull().any()
    np.testing.assert_allclose(found["separatrix"], expected["separatrix"], rtol=1e-4)
