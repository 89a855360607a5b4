"""Lives of a large structure from one factorisation, by the Woodbury update.

Each life's active springs, those that `engine.linalg.woodbury` solves for exactly, are chosen here, and the
choice is checked afterwards. docs/theory.md gives the error estimate.
Every choice depends only on the study, rtol and that life.
"""

from functools import lru_cache, partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import SuperLU, splu

from ..engine.integrate import harmonic_risk, step_control
from ..engine.linalg.dynamic_stiffness import as_matrix, symmetric
from ..engine.linalg.sparsity import factorisation_cost
from ..engine.linalg.woodbury import new_woodbury_update
from ..engine.problem import LOG_DAMAGE, Problem
from ..engine.rates.damage_rate import PRISTINE
from ..engine.simd.lanes import WIDTH
from .batch_state import BatchState, integrate_batch

# The most strained springs are active in every life. Lanes share their tables, which saves memory traffic.
_SHARED = 10
# The rank is limited by the tables' memory, by the work of a factorisation per spring, and outright. Tuned.
_TABLE_BYTES = 1e9
_COMPLEX_BYTES = 16
_WORK_PER_RANK = 8
_MAX_RANK = 100
# Columns of G are cached up to this many entries in all.
_CACHED_ENTRIES = 1e7
_POWER_ITERATIONS = 8
# The run at frozen strains only ranks the springs, so it can be loose.
_ESTIMATE_RTOL = 1e-2
# After this many tries, a life is left to the full solve.
_TRIES = 3
# Each try allows for this many times more damage in the inactive springs, and adds more springs. Tuned.
_DAMAGE_ALLOWANCE = 3.0
_ADDED_PER_RETRY = 2
# An arrest stands if each inactive spring is this many truncation errors from its threshold. Tuned.
_ARREST_CLEARANCE = 10


def largest_rank(problem: Problem) -> int:
    """The most active springs that beat a factorisation and fit in a gigabyte; 0 if too few do."""
    if problem.composite is not None:
        return 0
    springs = len(problem.softens)
    by_work = factorisation_cost(problem.structure.pattern) / (_WORK_PER_RANK * springs)
    by_memory = _SHARED + _TABLE_BYTES / (_COMPLEX_BYTES * WIDTH * springs)
    rank = int(min(by_work, by_memory, _MAX_RANK))
    return rank if rank >= _SHARED else 0


def _influence(factor: SuperLU, rows: sp.csr_array, lag_matrix: sp.csc_array, spring: int) -> NDArray[Any]:
    """A spring's columns of G and of `WoodburyUpdate.lag_influence`."""
    motion = factor.solve(rows[[spring]].toarray()[0].astype(complex))
    return np.array([rows @ motion, rows @ factor.solve(lag_matrix @ motion)])


class LowRank:
    """The undamaged structure's response, to the load and to a tension in any spring."""

    def __init__(self, problem: Problem, horizon: float, rtol: float) -> None:
        self.problem = problem
        self.horizon = horizon
        self.rtol = rtol
        self.largest = largest_rank(problem)
        s = problem.structure
        omega = problem.omega
        rows = as_matrix(s, s.stiffness_rows)
        self.stiffness = s.stiffness * problem.softens
        damping = s.damping + s.loss / omega

        def matrix(by_slot: NDArray[Any], by_spring: NDArray[Any]) -> sp.csc_array:
            return sp.csc_array(symmetric(s, by_slot) + rows.T @ sp.diags_array(by_spring) @ rows)

        springs = s.stiffness + 1j * omega * damping
        z = matrix(s.fixed_stiffness + 1j * omega * s.fixed_damping - omega**2 * s.mass, springs)
        try:  # the unknowns are in a good order already
            factor = splu(z, permc_spec="NATURAL", diag_pivot_thresh=0.01, options={"SymmetricMode": True})
        except RuntimeError:  # exactly on an undamped resonance
            self.largest = 0
            return
        offset = problem.offset if len(problem.offset) else 0.0
        self.undamaged = rows @ factor.solve(problem.force - rows.T @ (springs * offset)) + offset
        lag_matrix = -matrix(s.fixed_damping + 2j * omega * s.mass, damping)
        cached = lru_cache(int(_CACHED_ENTRIES / len(springs)))
        self.influence = cached(partial(_influence, factor, rows, lag_matrix))
        self.core = np.argsort(-np.abs(self.undamaged) * problem.growth.grows, kind="stable")[:_SHARED]
        self.shared = np.column_stack([self.influence(int(spring))[0] for spring in self.core])

        # By power iteration, the most that a loss of stiffness is magnified: about 1, or Q at a resonance.
        root = np.sqrt(self.stiffness)
        strain = np.random.default_rng(0).normal(size=len(springs)) + 0j
        self.gain = 1.0
        for _ in range(_POWER_ITERATIONS):
            strain /= np.sqrt(np.sum(np.abs(strain) ** 2)) + 1e-300
            strain = root * (rows @ factor.solve(rows.T @ (root * strain)))
            self.gain = max(self.gain, np.sqrt(np.sum(np.abs(strain) ** 2)))

    def with_active(self, sets: list[NDArray[Any]]) -> Problem:
        """The problem whose lanes have these active springs. A single set serves every lane."""
        index = np.full((max(map(len, sets)), WIDTH), -1)
        for lane, springs in enumerate(sets * WIDTH if len(sets) == 1 else sets):
            index[: len(springs), lane] = springs
        update = new_woodbury_update(self.undamaged, self.stiffness, index, self.shared)
        present = index >= 0
        own = update.own.array.reshape(len(self.stiffness), -1, 2, WIDTH)
        for j, springs in enumerate(index):
            for spring in np.unique(springs[present[j]]):
                lanes = springs == spring
                influence, lag = self.influence(int(spring))
                rows = slice(j, None, len(index))
                update.influence[rows, lanes] = (influence[index] * present)[:, lanes]
                update.lag_influence[rows, lanes] = (lag[index] * present)[:, lanes]
                if j >= _SHARED:
                    own[:, j - _SHARED, :, np.flatnonzero(lanes)] = np.c_[influence.real, influence.imag]
        update.active_undamaged[:] = self.undamaged[index] * present
        return self.problem._replace(woodbury=update)

    def frozen(self) -> Problem:
        """The problem whose strains never change."""
        no_springs = np.empty((0, WIDTH), np.int64)
        no_columns = np.empty((len(self.stiffness), 0), complex)
        update = new_woodbury_update(self.undamaged, self.stiffness, no_springs, no_columns)
        return self.problem._replace(woodbury=update)

    def run(self, batch_state: BatchState, which: NDArray[Any]) -> None:
        """Take to their end those of the lives `which` for which this is accurate. The others stay going."""
        if not self.largest or not len(which):
            return
        estimate = integrate_batch(
            self.frozen(), batch_state.state[which], self.horizon, _ESTIMATE_RTOL, batch_state.stop
        )
        ends = dict(zip(which, estimate.state, strict=True))
        sets = dict.fromkeys(which, self.core)
        for tries in range(_TRIES):
            sets = {
                life: self._choose(batch_state.state[life], ends[life], sets[life], tries) for life in ends
            }
            # Lanes that run together pay for the largest set. A trajectory takes all lanes for its points.
            queue = sorted((life for life in sets if len(sets[life])), key=lambda life: len(sets[life]))
            ends = {}
            width = WIDTH if batch_state.trajectories is None else 1
            for first in range(0, len(queue), width):
                if batch_state.stop[0]:
                    return
                group = np.array(queue[first : first + width])
                ends |= self._run_group(batch_state, group, [sets[life] for life in group])

    def _run_group(
        self, batch_state: BatchState, group: NDArray[Any], sets: list[NDArray[Any]]
    ) -> dict[int, Any]:
        """Keep the lives that pass the check, and return the last states of those to try again."""
        problem = self.with_active(sets)
        start = batch_state.state[group]
        batch = integrate_batch(problem, start, self.horizon, self.rtol, batch_state.stop, strains=True)
        good = np.array([self._accurate(start[k], batch, k, active) for k, active in enumerate(sets)])
        if batch_state.trajectories is None:
            batch_state.record(group[good], step_control.Batch(*(part[good] for part in batch)))
        else:
            batch_state.run(problem, group[good], self.horizon)
        again = ~good & (batch.ending != step_control.STUCK)
        return dict(zip(group[again], batch.state[again], strict=True))

    def _log_stiffness_loss(self, state: NDArray[Any]) -> NDArray[Any]:
        """ln of the share of its stiffness that each spring has lost."""
        return np.where(self.stiffness > 0, state[LOG_DAMAGE], PRISTINE)

    def _sensitivity(self, start: NDArray[Any], end: NDArray[Any]) -> NDArray[Any]:
        """The change in each spring's last ln phi for a unit change in ln of its rate."""
        growth = self.problem.growth
        gained = (end - start)[LOG_DAMAGE]
        if not (growth.phi_power > 0).any() and not growth.threshold.any():
            return gained
        power = growth.phi_power.clip(1e-9) + (growth.threshold > 0)
        return np.expm1((power * gained).clip(0, 300)) / power

    def _error(self, truncation_error: Any, sensitivity: Any) -> Any:
        """A life's relative error. An error in the strains also misplaces damage of that size."""
        steepness = 2 * self.problem.growth.steepest
        return steepness * truncation_error**2 * (1 + steepness * sensitivity)

    def _choose(self, start: NDArray[Any], end: NDArray[Any], old: NDArray[Any], tries: int) -> NDArray[Any]:
        """The old set, then as many of the most damaged springs as the error needs, or none if too many."""
        x = self._log_stiffness_loss(end)
        sensitivity = self._sensitivity(start, end)
        x[old] = -np.inf
        sensitivity[old] = 0.0
        spare = self.largest - len(old)
        ranked = np.argpartition(-x, spare)
        candidates = ranked[: spare + 1]
        top = candidates[np.argsort(-x[candidates], kind="stable")]
        # If the springs before `top[k]` are added, entry k is the largest sensitivity of those left out.
        backwards = np.r_[sensitivity[ranked[spare:]].max(), sensitivity[top[:-1][::-1]]]
        left_out = np.maximum.accumulate(backwards)[::-1]
        truncation_error = _DAMAGE_ALLOWANCE ** (tries + 1) * self.gain * np.exp(x[top])
        enough = self._error(truncation_error, left_out) <= self.rtol
        enough[: _ADDED_PER_RETRY * tries] = False
        return np.r_[old, top[: enough.argmax()]] if enough.any() else old[:0]

    def _accurate(self, start: NDArray[Any], batch: step_control.Batch, k: int, active: NDArray[Any]) -> bool:
        """Whether life `k` of the batch is within the tolerance."""
        inactive = np.ones(len(self.stiffness), bool)
        inactive[active] = False
        x = batch.state[k, LOG_DAMAGE]
        magnified_loss = self.gain * np.exp(self._log_stiffness_loss(batch.state[k])[inactive].max())
        truncation_error = np.maximum(batch.report[k, harmonic_risk.TRUNCATION_ERROR], magnified_loss)
        if batch.ending[k] == step_control.ARRESTED:  # a spring just under its threshold might be over it
            needed = (self.problem.growth.threshold * np.exp(-x.clip(-700) / 3))[inactive]
            if np.any(
                np.abs(batch.squared[k, inactive] - needed) < _ARREST_CLEARANCE * truncation_error * needed
            ):
                return False
        error = self._error(truncation_error, self._sensitivity(start, batch.state[k])[inactive].max())
        return bool(batch.ending[k] != step_control.STUCK and error <= self.rtol)
