"""F-N curves, against the paper's slope and endurance limit, and against ensembles."""

import dataclasses
import math

import networkx as nx
import numpy as np
import pytest
from cases import UNIFORM, one_dof, two_dof
from hypothesis import given, settings
from hypothesis import strategies as st

import lumped
from lumped.analysis import fn_curve

pytestmark = pytest.mark.filterwarnings("ignore::lumped.AveragingWarning")
THRESHOLD = lumped.PowerLaw(p=1, q=-1, eta=1e-4, alpha=5e-3)


def endurance_limit(phi, omega_n):
    """Roy and Cusumano's F_E at omega = 1 and zeta = 0.003, with the square root that the paper omits."""
    return (
        np.sqrt(2 * THRESHOLD.alpha) * phi ** (-1 / 6) * np.hypot((1 - phi) * omega_n**2 - 1, 0.006 * omega_n)
    )


@settings(max_examples=8)
@given(p=st.floats(0.3, 1.5), ratio=st.floats(0.5, 2))
def test_slope_is_minus_p_over_two(p, ratio):
    study = one_dof(law=lumped.PowerLaw(p, -ratio * p, 1e-4), phi0=UNIFORM)
    curve = fn_curve(study, [0.5, 1, 3], samples=50)
    slopes = np.diff(np.log(curve["load_factor"]))[:, None] / np.diff(
        np.log(curve["cycles_quantile"]), axis=0
    )
    assert slopes == pytest.approx(-p / 2, rel=1e-5)
    assert np.all(curve["endurance_factor"] == 0)


def test_each_load_is_an_ensemble_with_its_runouts(tmp_path):
    study, options = two_dof(max_cycles=3000), {"quantiles": [0.1, 0.9], "confidence": 0.8}
    curve = fn_curve(study, [2, 1, 0.5], samples=300, seed=4, **options)
    for factor in (2, 1, 0.5):
        scaled = dataclasses.replace(study, load=lumped.Harmonic(omega=0.1, force={"m2": factor}))
        expected = lumped.statistics(lumped.ensemble(scaled, samples=300, seed=4), **options)
        found = curve.sel(load_factor=factor, drop=True)
        assert found[list(expected.data_vars)].equals(expected)
        for end in ("", "_low", "_high"):
            cycles = expected["life_quantile" + end] * 0.1 / (2 * math.pi)
            np.testing.assert_allclose(found["cycles_quantile" + end], cycles, rtol=1e-14)
    assert curve["censored"].values.tolist() == [[False, False], [False, True], [True, True]]
    lumped.save(curve, tmp_path / "curve.nc")
    assert lumped.open_results(tmp_path / "curve.nc").equals(curve)
    assert lumped.read_study(tmp_path / "curve.nc").load == study.load


def test_threshold_is_the_papers_endurance_limit_whatever_the_horizon():
    study = one_dof(force=1, law=THRESHOLD, phi0=UNIFORM, max_cycles=10)
    curve = fn_curve(study, [0.5, 0.85, 5], samples=200, seed=3)
    limits = endurance_limit(lumped.ensemble(study, samples=200, seed=3, keep="damage")["phi_initial"], 0.5)
    assert curve["endurance_factor"].values == pytest.approx(np.sort(limits[:, 0])[[9, 99, 189]], rel=1e-5)
    assert curve["arrest_share"].values == pytest.approx([1, float((limits > 0.85).mean()), 0])


def test_threshold_allows_for_arrest_after_a_resonance():
    study = one_dof(force=1, omega_n=1.1, law=THRESHOLD, phi0=1e-2)
    worst = endurance_limit(np.linspace(1e-2, 1, 1000), 1.1).max()
    assert worst > 2 * endurance_limit(1e-2, 1.1)
    curve = fn_curve(study, [0.99 * worst, 1.01 * worst], quantiles=[0.5])
    assert curve["endurance_factor"].item() == pytest.approx(worst, rel=1e-5)
    assert np.isinf(curve["cycles_quantile"].values[:, 0]).tolist() == [True, False]


@pytest.mark.parametrize("alpha", [0, 5e-3])
def test_no_load_breaks_a_flawless_spring(alpha):
    study = one_dof(law=dataclasses.replace(THRESHOLD, alpha=alpha), phi0=[[1e-6], [0.0]])
    curve = fn_curve(study, 1, quantiles=[0.5, 1])
    assert np.isinf(curve["endurance_factor"]).values.tolist() == [False, True]


MINER = lumped.Basquin(exponent=4, amplitude=1, cycles=1e6, softening=False)
SLOW, FAST = (lumped.Harmonic(hz=hz, force={"m1": 1}) for hz in (1, 3))


def massless(load, law, phi0=0, **options):
    """One spring whose strain is the force."""
    return lumped.Study(lumped.models.chain(1, mass=0, damping=0), load, law, phi0, **options)


@pytest.mark.parametrize(
    ("load", "gain"),
    [
        (lumped.Periodic(hz=2, harmonics={0: {"m1": 5}, 3: {"m1": 1}}), 3),  # three cycles in a period
        (lumped.Random([(1, 1), (2, 1)], force={"m1": 1}), 8),  # Rayleigh's fourth moment
        (lumped.SineSweep(hz=(1, 5), duration=700, force={"m1": 1}, repeat=True), 1),
        (lumped.Schedule([(SLOW, 5e4), (FAST, math.inf)]), 1),
    ],
    ids=lambda value: type(value).__name__,
)
def test_any_load_gives_the_s_n_curve(load, gain):
    curve = fn_curve(massless(load, MINER), [1, 3], quantiles=[0.5])
    assert curve["cycles_quantile"].values[:, 0] == pytest.approx(1e6 / gain / np.array([1, 81]), rel=1e-4)
    assert curve["endurance_factor"].item() == 0


def test_a_load_that_ends_is_endured_up_to_a_miners_sum_of_one():
    curve = fn_curve(massless(lumped.Schedule([(SLOW, 1e3), (FAST, 2e3)]), MINER), [1, 5], quantiles=[0.5])
    assert curve["endurance_factor"].item() == pytest.approx((1e6 / 7e3) ** 0.25, rel=1e-5)
    np.testing.assert_allclose(curve["cycles_quantile"][:, 0], [np.nan, 1e6 / 5**4], rtol=1e-5)


def test_a_gaussian_load_has_no_endurance_limit():
    study = massless(lumped.Random([(1, 1), (2, 1)], force={"m1": 1}), THRESHOLD, [[1e-3], [0]])
    assert fn_curve(study, 1e-3, quantiles=[0.5, 1])["endurance_factor"].values.tolist() == [0, np.inf]


def test_a_custom_laws_threshold_is_found():
    law = lumped.CustomLaw(lambda phi, strain: np.maximum(abs(strain) - 0.7, 0) ** 2, softening=False)
    assert fn_curve(massless(SLOW, law), 1, quantiles=[0.5])["endurance_factor"].item() == pytest.approx(
        0.7, rel=1e-4
    )


def test_collapse_of_two_materials_in_parallel(tmp_path):
    graph = nx.MultiGraph()
    graph.add_node("ground", fixed=True)
    for name in ("weak", "strong"):
        graph.add_edge("ground", "m1", stiffness=0.5, name=name, material=name)
    laws = {"weak": MINER, "strong": dataclasses.replace(MINER, cycles=5e6)}
    curve = fn_curve(lumped.Study(graph, SLOW, laws, 0, until="collapse"), [1, 2], quantiles=[0.5])
    assert curve["cycles_quantile"].values[:, 0] == pytest.approx((1e6 + 4e6 / 16) / np.array([1, 16]))
    assert curve["failure_sequence"].values[:, 0].tolist() == ["weak > strong"] * 2
    lumped.save(curve, tmp_path / "curve.nc")
    assert lumped.open_results(tmp_path / "curve.nc").equals(curve)


def test_one_warning_names_the_loads_where_averaging_fails():
    with pytest.warns(lumped.AveragingWarning, match=r"load factors \[1.0, 2.0\].*hybrid") as caught:
        fn_curve(one_dof(force=3, omega_n=1.1), [1e-4, 1, 2])
    assert len(caught) == 1


@pytest.mark.parametrize("factors", [[], [1, 1], [0, 1], [-1], [np.nan], [np.inf], [[1, 2]], "big"])
def test_bad_load_factors(factors):
    with pytest.raises(lumped.ModelError, match="load_factors is"):
        fn_curve(one_dof(), factors)
