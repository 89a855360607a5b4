"""The kernels: their arithmetic, their fallback, and the same answers however they are run."""

import os

import networkx as nx
import numpy as np
import oracle
import pytest
from cases import LAW, REFERENCE, ROOT, UNIFORM, python, two_dof
from numba import njit

import lumped
from lumped.engine.integrate import step_control
from lumped.engine.linalg import solver_setup
from lumped.engine.simd import elementary
from lumped.engine.simd.lanes import Rows


def test_exp_and_log_in_lanes():
    @njit
    def both(x, exp, log, count):
        for i in range(count):
            exp[i] = elementary.exp(x[i])
            log[i] = elementary.log(exp[i])

    x, exp, log = Rows(500), Rows(500), Rows(500)
    x.array[:] = np.linspace(-690, 690, x.array.size).reshape(x.array.shape)
    both(x, exp, log, 500)
    np.testing.assert_allclose(exp.array, np.exp(x.array), rtol=1e-13)
    np.testing.assert_allclose(log.array, np.log(exp.array), rtol=1e-15, atol=1e-15)


@pytest.mark.parametrize("size", [3, 70])
def test_a_zero_pivot_falls_back_to_a_pivoted_solve(size, monkeypatch):
    """Undamped absorbers tuned exactly to the load put zeros on the diagonal, though Z is regular."""
    graph = lumped.models.chain(size, damping=0, stiffness=30.0)
    for node in ("m1", "m3"):
        graph.add_node(f"absorber on {node}", mass=1.0)
        graph.add_edge(node, f"absorber on {node}", stiffness=1.0, damageable=False)
    load = lumped.Harmonic(omega=1, force={"absorber on m1": 1, "m2": 0.5})
    phi0 = np.where(lumped.assemble(graph).damageable, 1e-3, 1e-200)
    calls, solve = [], solver_setup._Pivoted.__call__
    monkeypatch.setattr(solver_setup._Pivoted, "__call__", lambda *arguments: calls.append(solve(*arguments)))
    life = lumped.ensemble(lumped.Study(graph, load, LAW, phi0)).isel(sample=0)
    time, spring = oracle.life(graph, load, LAW, phi0)
    assert calls
    assert (float(life["failure_time"]), life["failure_mode"]) == (pytest.approx(time, rel=1e-6), spring)
    monkeypatch.setattr(solver_setup, "ONE_BY_ONE_FROM", 0)
    assert lumped.ensemble(lumped.Study(graph, load, LAW, phi0)).isel(sample=0).identical(life)


def test_lives_solved_singly_have_the_bits_of_lives_in_lanes(monkeypatch):
    graph = lumped.models.lattice(6, notch=2)
    graph.graph["rayleigh"] = (0.01, 0.01)
    study = lumped.Study(graph, lumped.Harmonic(omega=0.7, force={"6_1": 1}), LAW, UNIFORM)
    together = lumped.ensemble(study, samples=4, threads=1)
    calls, solve = [], solver_setup._OneByOne.__call__
    monkeypatch.setattr(
        solver_setup._OneByOne, "__call__", lambda *arguments: calls.append(solve(*arguments))
    )
    monkeypatch.setattr(solver_setup, "ONE_BY_ONE_FROM", 0)
    assert lumped.ensemble(study, samples=4, threads=1).identical(together)
    assert calls


def test_a_large_sparse_factor_matches_superlu():
    graph = nx.random_regular_graph(4, 150, seed=1)
    nx.set_node_attributes(graph, 1.0, "mass")
    nx.set_edge_attributes(graph, 1.0, "stiffness")
    nx.set_edge_attributes(graph, 0.02, "damping")
    load = lumped.Harmonic(omega=1.1, force={0: 1, 7: 1j})
    point = lumped.simulate(lumped.Study(graph, load, LAW, UNIFORM)).isel(point=-5)
    expected = lumped.frequency_response(graph, load, point["phi"])["strain_amplitude"]
    np.testing.assert_allclose(point["strain_amplitude"], expected, rtol=1e-6)


def test_one_bad_life_does_not_end_the_batch(monkeypatch):
    run = step_control.run

    def poisoned(problem, state, *arguments, **options):
        state[5:6, 0] = np.nan
        state[5:6, -2] = np.nan
        return run(problem, state, *arguments, **options)

    good = lumped.ensemble(two_dof(), samples=40)
    monkeypatch.setattr(step_control, "run", poisoned)
    with pytest.warns(lumped.SolverWarning, match="1 of 40"):
        runs = lumped.ensemble(two_dof(), samples=40, threads=1)
    assert runs["status"][5] == 3 and np.isnan(runs["failure_time"][5]) and runs["failure_mode"][5] == -1
    assert runs.drop_sel(sample=5).equals(good.drop_sel(sample=5))
    assert lumped.statistics(runs)[["valid_lives", "solver_errors"]].to_array().values.tolist() == [39, 1]


@pytest.mark.parametrize("setting", [{"NUMBA_DISABLE_JIT": "1"}, {"NUMBA_CPU_NAME": "generic"}])
def test_interpreted_and_on_a_plain_processor(setting):
    code = (
        "import cases, lumped; print(*lumped.ensemble(cases.reference_study('tangle')).failure_time.values)"
    )
    done = python("-c", code, env=os.environ | setting, cwd=ROOT / "tests")
    expected = [life["times"][0] for life in REFERENCE["tangle"]["lives"]]
    assert [float(word) for word in done.stdout.split()] == pytest.approx(expected, rel=1e-6), done.stderr


def test_import_is_light_and_needs_no_writable_cache():
    code = (
        "import sys, numba.core.caching as c; c.CacheImpl._locator_classes = []; import lumped;"
        "from lumped.engine.integrate.step_control import _march;"
        "print(_march.signatures, {'matplotlib', 'dask'} & set(sys.modules))"
    )
    assert python("-c", code).stdout == "[] set()\n"


@pytest.mark.parametrize("collecting", [True, False])
def test_import_leaves_the_garbage_collector_as_it_was(collecting):
    switch = "enable" if collecting else "disable"
    code = f"import gc; gc.{switch}(); from lumped import Study; print(gc.isenabled())"
    assert python("-c", code).stdout == f"{collecting}\n"
