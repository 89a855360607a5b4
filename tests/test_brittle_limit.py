"""The brittle limit, against the paper's formulas for one and two springs, and against ensembles."""

import dataclasses
import warnings

import networkx as nx
import numpy as np
import pytest
import scipy.stats
from cases import UNIFORM, one_dof, python, two_dof
from hypothesis import given, settings
from hypothesis import strategies as st

import lumped
from lumped.analysis import BrittleLimitWarning, brittle_limit

pytestmark = [
    pytest.mark.filterwarnings("ignore::lumped.AveragingWarning"),
    pytest.mark.filterwarnings("error::lumped.analysis.BrittleLimitWarning"),
]
BRITTLE = lumped.PowerLaw(p=0.5, q=-1, eta=1e-4)


def regardless(study, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BrittleLimitWarning)
        return brittle_limit(study, **options)


def lattice(phi0, law=BRITTLE, **options):
    load = lumped.Harmonic(omega=0.05, force={"3_0": 1, "3_2": 1 + 0.3j})
    return lumped.Study(lumped.models.lattice(3, notch=1), load, law, phi0, **options)


def chain(phi0, **options):
    load = lumped.Harmonic(omega=0.05, force={"m5": 1})
    return lumped.Study(lumped.models.chain(5), load, BRITTLE, phi0, **options)


MINER = lumped.Basquin(exponent=5, amplitude=0.01, cycles=1e6, softening=False)
PUSH = lumped.Harmonic(omega=0.3, force={"c": (1, 0.2j)})


def braced(law, load=PUSH, phi0=1e-4, **options):
    graph = nx.Graph(dim=2, rayleigh=(0.01, 0.01))
    graph.add_nodes_from([("a", {"pos": (0, 0)}), ("b", {"pos": (2, 0)})], fixed=True)
    graph.add_nodes_from([("c", {"pos": (0, 1)}), ("d", {"pos": (2, 1.5)})], mass=1)
    graph.add_edges_from(["ac", "bd", "cd"], modulus=30, area=1, material="chord")
    graph.add_edges_from(["ad", "bc"], modulus=20, area=1, density=0.1, material="brace")
    return lumped.Study(graph, load, law, phi0, **options)


@pytest.mark.parametrize(
    "load",
    [
        PUSH,
        lumped.Harmonic(omega=0.3, motion={"a": (0.1, 0)}),
        lumped.Harmonic(omega=0.3, acceleration=(1, 0), unbalance={"d": 2}),
    ],
    ids=["force", "motion", "shaken"],
)
@pytest.mark.parametrize("softening", [True, False])
def test_a_truss_of_two_materials_knows_its_error(load, softening):
    laws = {
        "chord": lumped.PowerLaw(0.5, -1, 1e-2),
        "brace": lumped.PowerLaw(0.4, -0.8, 1, softening=softening),
    }
    study = braced(laws | {"chord": dataclasses.replace(laws["chord"], softening=softening)}, load)
    result, life = brittle_limit(study), lumped.ensemble(study, rtol=1e-10).isel(sample=0)
    error, risk = (
        abs(float(life["failure_time"] / result["life_quantile"][1]) - 1),
        result["brittle_life_risk"],
    )
    assert risk / 3 - 1e-8 < error < 1.1 * risk + 1e-8
    assert softening or risk < 1e-12
    assert float(result["failure_probability"][int(life["failure_mode"])]) == pytest.approx(1)


def test_basquin_without_softening_is_miners_rule():
    study = braced(MINER, phi0=0)
    strain = float(lumped.frequency_response(study.model, PUSH)["strain_amplitude"].max())
    cycles = brittle_limit(study)["life_quantile"].values * PUSH.hz
    assert cycles == pytest.approx(1e6 * (strain / 0.01) ** -5, rel=1e-10)


def paper_scatter(ratio):
    """Roy and Cusumano's four branches of R, for ratio = (V_min / V_max)^4."""
    if ratio < 0.05:
        return 180 / 19
    if ratio <= 0.5:
        return 0.5 / np.sqrt(0.05 * ratio) - 10 / 19
    return np.sqrt(10) - (np.sqrt(0.5 * ratio) / 0.95 if ratio <= 0.95 else np.sqrt(10 / 19))


@pytest.mark.parametrize("omega", [0.01, 0.2, 0.4, 0.7, 1.5])
def test_two_springs_give_the_papers_formulas(omega):
    study = two_dof(omega, law=BRITTLE, phi0=scipy.stats.uniform(0, 1e-9))
    result = brittle_limit(study)
    fourth = lumped.frequency_response(study.model, study.load)["strain_amplitude"].values ** 4
    earliest = 1 / (1e-9 * fourth * BRITTLE.eta * 3 / 32)
    survival = np.minimum(1, earliest / result["time"].values[:, None]).prod(axis=1)
    ratio, left = fourth.min() / fourth.max(), 1 - result["quantile"].values
    lives = np.where(ratio < left, earliest.min() / left, np.sqrt(earliest.prod() / left))
    assert result["failed_share"].values == pytest.approx(1 - survival, abs=1e-8)
    assert result["failed_share"][0] < 1e-8 and result["failed_share"][-1] > 1 - 1e-8
    assert result["life_quantile"].values == pytest.approx(lives, rel=1e-8)
    assert float(result["R"]) == pytest.approx(paper_scatter(ratio), rel=1e-8)
    assert float(result["failure_probability"][fourth.argmin()]) == pytest.approx(ratio / 2, rel=1e-4)
    assert float(result["S"]) == pytest.approx(np.sqrt(ratio / 2 * (1 - ratio / 2)), rel=1e-4)


MIXED = {
    "k1": scipy.stats.uniform(0, 1e-6),
    "k2": scipy.stats.uniform(2e-7, 9e-7),
    "k3": scipy.stats.lognorm(1, scale=3e-7),
    "k4": 7e-7,
    "k5": scipy.stats.Uniform(a=0, b=1.2e-6),
}
STEPS = scipy.stats.rv_discrete(values=([0, 1e-7, 1e-6], [0.7, 0.2, 0.1]))()


@pytest.mark.parametrize(
    "study",
    [
        lattice(UNIFORM),
        lattice(scipy.stats.weibull_min(0.7, scale=1e-6), lumped.PowerLaw(0.4, -1.2, 1e-4)),
        chain(MIXED),
        chain(UNIFORM, max_time=1.2e11),
        chain(STEPS),
    ],
    ids=["uniform", "weibull", "mixed", "horizon", "discrete"],
)
def test_networks_match_ensembles(study):
    result = brittle_limit(study, quantiles=[0.1, 0.3, 0.9])
    runs = lumped.ensemble(study, samples=5000)
    sampled = lumped.statistics(runs, quantiles=[0.1, 0.3, 0.9], confidence=0.9999)
    assert result["S"] > 0.3
    for name in ("failure_probability", "S", "runout_share", "arrest_share"):
        assert np.all((sampled[f"{name}_low"] <= result[name]) & (result[name] <= sampled[f"{name}_high"]))
    assert result["censored"].equals(sampled["censored"])
    # A step in the distribution has an interval of no width, which leaves only the theory's own error.
    life, slack = result["life_quantile"], 1 + result["brittle_life_risk"] + 1e-6
    assert not np.any(
        (life * slack < sampled["life_quantile_low"]) | (life > sampled["life_quantile_high"] * slack)
    )
    shares = result["failure_probability"].sum() + result["runout_share"] + result["arrest_share"]
    assert float(shares) == pytest.approx(1, abs=1e-8)


@settings(max_examples=40)
@given(
    p=st.floats(0.4, 1.2),
    ratio=st.floats(0.5, 3),
    omega=st.floats(0.05, 2),
    depth=st.floats(2, 7),
    seed=st.integers(0, 100),
)
def test_no_life_is_silently_wrong(p, ratio, omega, depth, seed):
    random = np.random.default_rng(seed)
    graph = lumped.models.chain(4, stiffness=random.uniform(0.5, 2, 4))
    load, law = lumped.Harmonic(omega=omega, force={"m4": 1}), lumped.PowerLaw(p, -ratio * p, 1e-4)
    study = lumped.Study(graph, load, law, random.uniform(0.1, 1, 4) * 10**-depth)
    result, life = regardless(study), lumped.ensemble(study, rtol=1e-9).isel(sample=0)
    error = abs(float(life["failure_time"] / result["life_quantile"][1]) - 1)
    assert min(error, 0.01) <= 1.1 * result["brittle_life_risk"] + 1e-7
    if max(result["brittle_life_risk"], result["brittle_mode_risk"]) <= 0.01:
        assert float(result["failure_probability"][int(life["failure_mode"])]) == pytest.approx(1)


@pytest.mark.parametrize(
    "study",
    [one_dof(), one_dof(law=BRITTLE, phi0=0.1), one_dof(law=BRITTLE, omega_n=1)],
    ids=["ductile", "large phi0", "resonant"],
)
def test_it_warns_and_knows_its_error_for_one_spring(study):
    with pytest.warns(BrittleLimitWarning, match="lumped.ensemble"):
        result = brittle_limit(study)
    error = lumped.ensemble(study)["failure_time"].item() / float(result["life_quantile"][1]) - 1
    assert float(result["brittle_life_risk"]) == pytest.approx(abs(error), rel=1e-3)


def test_a_tie_is_shared_and_draws_a_warning():
    graph = nx.MultiGraph(lumped.models.one_dof(0.5, 0.003))
    graph.add_edge("ground", "m1", stiffness=0.1, name="twin")
    with pytest.warns(BrittleLimitWarning, match="100.0% of them"):
        result = brittle_limit(dataclasses.replace(one_dof(law=BRITTLE), model=graph))
    assert result["failure_probability"].values == pytest.approx([0.5, 0.5])


def test_a_spring_that_never_wears_keeps_its_damage():
    graph = lumped.models.two_dof(0.8, 0.003)
    graph.edges["ground", "m1"]["damageable"] = False
    study = two_dof(0.3, model=graph, law=BRITTLE, phi0=[0.5, 1e-6])
    result = brittle_limit(study)
    assert result["life_quantile"].values == pytest.approx(
        lumped.ensemble(study)["failure_time"].item(), rel=1e-3
    )
    assert result["failure_probability"].values == pytest.approx([0, 1])


def test_flawless_springs_never_fail():
    result = brittle_limit(two_dof(law=BRITTLE, phi0=0))
    assert np.isinf(result["life_quantile"]).all() and np.isnan(result["S"])
    assert result["arrest_share"] == 1 and not result["failure_probability"].any()


def test_the_cdf_at_given_times_can_be_saved(tmp_path):
    study = two_dof(law=BRITTLE)
    lives = brittle_limit(study)["life_quantile"].values
    result = brittle_limit(dataclasses.replace(study, max_time=1.1 * lives[1]), time=[0, *lives])
    np.testing.assert_allclose(result["failed_share"], [0, 0.05, 0.5, np.nan], rtol=1e-9)
    lumped.save(result, tmp_path / "limit.nc")
    assert lumped.open_results(tmp_path / "limit.nc").equals(result)


def test_many_equal_springs():
    count, graph = 2000, nx.MultiGraph(lumped.models.one_dof(1, 0.1))
    graph.add_edges_from([("ground", "m1")] * (count - 1), stiffness=1.0)
    result = regardless(dataclasses.replace(one_dof(law=BRITTLE, phi0=UNIFORM), model=graph))
    rate = BRITTLE.eta * 3 / 32 * abs(2.5 / (count - 1 + 0.2j)) ** 4
    largest = 1e-6 * (1 - result["quantile"].values) ** (1 / count)
    assert result["life_quantile"].values == pytest.approx((1 / largest - 1) / rate, rel=1e-9)
    assert result["failure_probability"].values == pytest.approx(1 / count, rel=1e-6)


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        (two_dof(law=dataclasses.replace(BRITTLE, alpha=0.1)), {}, "alpha is 0.1"),
        (two_dof(law=lumped.CustomLaw(lambda phi, e: e * e)), {}, "is a CustomLaw, and brittle_limit"),
        (two_dof(law=dataclasses.replace(BRITTLE, softening=np.cos)), {}, "has a softening function"),
        (braced({"chord": BRITTLE, "brace": MINER}), {}, r"'brace' goes as phi\^0 and .*'chord' as phi\^2"),
        (braced(BRITTLE, lumped.Random([(1, 1), (2, 1)], acceleration=(1, 0))), {}, "load is a Random"),
        (braced(BRITTLE, until="collapse"), {}, "until is 'collapse'"),
        (two_dof(phi0=np.full((3, 2), 0.1)), {}, "table of 3 samples"),
        (two_dof(phi0=scipy.stats.expon(scale=0.5)), {}, r"outside \[0, 1\) with probability 0.135"),
        (two_dof(), {"quantiles": [1]}, "quantiles is"),
        (two_dof(), {"time": [-1]}, "time is"),
        (None, {}, "Give a lumped.Study"),
    ],
)
def test_bad_input(study, options, message):
    with pytest.raises(lumped.ModelError, match=message):
        brittle_limit(study, **options)


def test_importing_the_analyses_stays_light():
    code = "import sys, lumped.analysis; print({'scipy.stats', 'matplotlib'} & set(sys.modules))"
    assert python("-c", code).stdout.strip() == "set()"
