"""Lives are compared with those that no softening would give."""

import dataclasses
import math
import warnings

import numpy as np
import pytest
import scipy.stats
from cases import pair, two_dof

import lumped
from lumped import Basquin, Harmonic, ModelWarning, Random, Schedule, SineSweep

NOISE = Random([(20, 0.01), (80, 0.04), (350, 0.04), (2000, 0.007)], acceleration=9.81)
DWELL = Harmonic(hz=40, acceleration=3)


def mounted(load, softening=True, phi0=0, **options):
    graph = lumped.models.one_dof(math.tau * 40, 0.03)
    graph.edges["ground", "m1"]["length"] = 0.01
    law = Basquin(exponent=5, amplitude=0.1, cycles=1e6, softening=softening)
    return lumped.Study(graph, load, law, phi0, **options)


@pytest.mark.parametrize(("load", "miner"), [(NOISE, 7610), (DWELL, 80_440)])
def test_a_resonance_that_walks_out_of_the_load(load, miner):
    with pytest.warns(ModelWarning, match="lowers the natural frequencies") as caught:
        life = lumped.simulate(mounted(load))
    assert life["unsoftened_time"] == pytest.approx(miner, rel=1e-4)
    both = f"{float(life['failure_time']):.5g} with it, and {float(life['unsoftened_time']):.5g} without"
    assert both in str(caught[0].message)


def test_a_test_that_is_survived_only_by_softening():
    with pytest.warns(ModelWarning, match="longer than the run with it, and 8044. without"):
        summary = lumped.ensemble(mounted(DWELL, max_time=1e5), keep="statistics")
    assert summary["runout_share"] == 1 and summary["softening_gain"] == math.inf


def test_softening_that_shortens_a_life_draws_no_warning():
    with warnings.catch_warnings(action="error"):
        summary = lumped.ensemble(two_dof(), samples=100, keep="statistics")
    assert summary["softening_gain"] < 1
    assert "unsoftened_time" not in lumped.ensemble(mounted(DWELL, softening=False))


@pytest.mark.filterwarnings("ignore:Softening lengthens")
@pytest.mark.parametrize("until", ["first", "collapse"])
@pytest.mark.parametrize(
    "load",
    [
        Harmonic(omega=0.5, force={"b": 1}),
        Schedule(
            [(Harmonic(omega=0.5, force={"b": 1}), 300), (Random([(0.05, 1), (1, 1)], force={"b": 1}), 900)],
            repeat=True,
        ),
        SineSweep(omega=(0.2, 3), duration=1e4, repeat=True, force={"b": 0.3}),
    ],
    ids=["tone", "blocks", "sweep"],
)
def test_it_is_the_life_of_the_same_study_without_softening(load, until):
    graph = pair()
    graph.add_edge("ground", "b", stiffness=0.5, name="stay", material="steel")

    def lives(steel, rubber):
        laws = {
            "steel": Basquin(exponent=4, amplitude=1, cycles=2e3, softening=steel),
            "rubber": lumped.PowerLaw(0.5, -0.5, 1e-3, softening=rubber),
        }
        study = lumped.Study(graph, load, laws, scipy.stats.uniform(0, 0.1), until=until)
        return lumped.ensemble(study, samples=3, rtol=1e-5)

    softened, unsoftened = lives(True, lambda phi: 1 - phi / 2), lives(False, False)
    np.testing.assert_allclose(softened["unsoftened_time"], unsoftened["failure_time"], rtol=1e-4)
    assert np.isfinite(unsoftened["failure_time"]).all()


def test_the_median_of_many_lives_from_the_first_few():
    study = two_dof()
    runs = lumped.ensemble(study, samples=5000)
    assert runs["unsoftened_time"].notnull().values.tolist() == [True] * 64 + [False] * 4936
    unsoftened = dataclasses.replace(study, law=dataclasses.replace(study.law, softening=False))
    right = lumped.ensemble(unsoftened, samples=5000)["failure_time"].median()
    assert lumped.statistics(runs)["unsoftened_life"] == pytest.approx(float(right), rel=0.01)


def test_a_sweep_warns_once_and_again_from_its_store(tmp_path):
    def build(hz, softening):
        return mounted(Harmonic(hz=hz, acceleration=3), bool(softening))

    for _ in range(2):
        with pytest.warns(ModelWarning, match="At 1 of 4 points softening more than doubles") as caught:
            result = lumped.sweep(build, {"hz": [1, 40], "softening": [0, 1]}, store=tmp_path)
        assert sum("Softening" in str(one.message) for one in caught) == 1
    miner = result["life_quantile"].sel(quantile=0.5, softening=0)
    np.testing.assert_allclose(result["unsoftened_life"].sel(softening=1), miner, rtol=1e-4)
