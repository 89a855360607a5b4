"""Lives of a large structure from one factorisation: choose each life's worn springs, and check the choice.

docs/theory.md gives the error estimate. Every choice depends only on the study, rtol and that life.
"""

from functools import lru_cache, partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import SuperLU, splu

from ..engine.integrate import harmonic_risk, step_control
from ..engine.linalg.dynamic_stiffness import as_matrix, symmetric
from ..engine.linalg.sparsity import work
from ..engine.linalg.woodbury import new_woodbury_update
from ..engine.problem import LOG_DAMAGE, Problem
from ..engine.rates.damage_rate import PRISTINE
from ..engine.simd.lanes import WIDTH
from .batch_state import BatchState, advance

# The most strained springs count as worn in every life. Lanes share their tables, which saves much traffic.
_SHARED = 10


def largest_rank(problem: Problem) -> int:
    """The most worn springs that beat a factorisation and fit in a gigabyte; 0 if too few do."""
    if problem.composite is not None:
        return 0
    springs = len(problem.softens)
    rank = int(
        min(work(problem.structure.pattern) / (8 * springs), _SHARED + 1e9 / (16 * WIDTH * springs), 100)
    )
    return rank if rank >= _SHARED else 0


def _influence(factor: SuperLU, rows: sp.csr_array, resistance: sp.csc_array, spring: int) -> NDArray[Any]:
    """A spring's columns of G and of `Worn.lag`."""
    motion = factor.solve(rows[[spring]].toarray()[0].astype(complex))
    return np.array([rows @ motion, rows @ factor.solve(resistance @ motion)])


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
        resistance = -matrix(s.fixed_damping + 2j * omega * s.mass, damping)
        self.influence = lru_cache(int(1e7 / len(springs)))(partial(_influence, factor, rows, resistance))
        self.core = np.argsort(-np.abs(self.undamaged) * problem.growth.grows, kind="stable")[:_SHARED]
        self.shared = np.column_stack([self.influence(int(spring))[0] for spring in self.core])

        # By power iteration, the most that a loss of stiffness is magnified: about 1, or Q at a resonance.
        root = np.sqrt(self.stiffness)
        strain = np.random.default_rng(0).normal(size=len(springs)) + 0j
        self.gain = 1.0
        for _ in range(8):
            strain /= np.sqrt(np.sum(np.abs(strain) ** 2)) + 1e-300
            strain = root * (rows @ factor.solve(rows.T @ (root * strain)))
            self.gain = max(self.gain, np.sqrt(np.sum(np.abs(strain) ** 2)))

    def with_worn(self, sets: list[NDArray[Any]]) -> Problem:
        """The problem whose lanes have these worn springs. A single set serves every lane."""
        index = np.full((max(map(len, sets)), WIDTH), -1)
        for lane, springs in enumerate(sets * WIDTH if len(sets) == 1 else sets):
            index[: len(springs), lane] = springs
        worn = new_woodbury_update(self.undamaged, self.stiffness, index, self.shared)
        there = index >= 0
        own = worn.own.array.reshape(len(self.stiffness), -1, 2, WIDTH)
        for j, springs in enumerate(index):
            for spring in np.unique(springs[there[j]]):
                lanes = springs == spring
                (influence, lag) = self.influence(int(spring))
                rows = slice(j, None, len(index))
                worn.influence[rows, lanes], worn.lag_influence[rows, lanes] = (
                    (column[index] * there)[:, lanes] for column in (influence, lag)
                )
                if j >= _SHARED:
                    own[:, j - _SHARED, :, np.flatnonzero(lanes)] = np.c_[influence.real, influence.imag]
        worn.active_undamaged[:] = self.undamaged[index] * there
        return self.problem._replace(woodbury=worn)

    def frozen(self) -> Problem:
        """The problem whose strains never change."""
        none = np.empty((0, WIDTH), np.int64), np.empty((len(self.stiffness), 0), complex)
        return self.problem._replace(woodbury=new_woodbury_update(self.undamaged, self.stiffness, *none))

    def run(self, batch_state: BatchState, which: NDArray[Any]) -> None:
        """Take to their end those of the lives `which` for which this is accurate. The others stay going."""
        if not self.largest or not len(which):
            return
        rough = advance(self.frozen(), batch_state.state[which], self.horizon, 1e-2, batch_state.stop)
        ends = dict(zip(which, rough.state, strict=True))
        sets = dict.fromkeys(which, self.core)
        for tries in range(3):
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
                ends |= self._try(batch_state, group, [sets[life] for life in group])

    def _try(self, batch_state: BatchState, group: NDArray[Any], sets: list[NDArray[Any]]) -> dict[int, Any]:
        """Keep the lives that pass the check, and return the last states of those that are worth a retry."""
        problem = self.with_worn(sets)
        start = batch_state.state[group]
        batch = advance(problem, start, self.horizon, self.rtol, batch_state.stop, strains=True)
        good = np.array([self._accurate(start[k], batch, k, worn) for k, worn in enumerate(sets)])
        if batch_state.trajectories is None:
            batch_state.record(group[good], step_control.Batch(*(part[good] for part in batch)))
        else:
            batch_state.run(problem, group[good], self.horizon)
        again = ~good & (batch.ending != step_control.STUCK)
        return dict(zip(group[again], batch.state[again], strict=True))

    def _wear(self, state: NDArray[Any]) -> NDArray[Any]:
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
        """A life's relative error. Strains that are off by `neglect` misplace damage of that size too."""
        steepness = 2 * self.problem.growth.steepest
        return steepness * truncation_error**2 * (1 + steepness * sensitivity)

    def _choose(self, start: NDArray[Any], end: NDArray[Any], old: NDArray[Any], tries: int) -> NDArray[Any]:
        """The old set, then as many of the most worn springs as the error needs; none if that is too many."""
        x = self._wear(end)
        sensitivity = self._sensitivity(start, end)
        x[old] = -np.inf
        sensitivity[old] = 0.0
        room = self.largest - len(old)
        ranked = np.argpartition(-x, room)
        top = ranked[: room + 1][np.argsort(-x[ranked[: room + 1]], kind="stable")]
        beyond = np.maximum.accumulate(np.r_[sensitivity[ranked[room:]].max(), sensitivity[top[:-1][::-1]]])
        # The others may wear more than they did in the last try, and each retry allows for more.
        enough = self._error(3.0 ** (tries + 1) * self.gain * np.exp(x[top]), beyond[::-1]) <= self.rtol
        enough[: 2 * tries] = False
        return np.r_[old, top[: enough.argmax()]] if enough.any() else old[:0]

    def _accurate(self, start: NDArray[Any], batch: step_control.Batch, k: int, worn: NDArray[Any]) -> bool:
        rest = np.ones(len(self.stiffness), bool)
        x = batch.state[k, LOG_DAMAGE]
        rest[worn] = False
        truncation_error = np.maximum(
            batch.report[k, harmonic_risk.TRUNCATION_ERROR],
            self.gain * np.exp(self._wear(batch.state[k])[rest].max()),
        )
        if batch.ending[k] == step_control.ARRESTED:  # a spring that only just rests might not
            needed = (self.problem.growth.threshold * np.exp(-x.clip(-700) / 3))[rest]
            if np.any(np.abs(batch.squared[k, rest] - needed) < 10 * truncation_error * needed):
                return False
        error = self._error(truncation_error, self._sensitivity(start, batch.state[k])[rest].max())
        return bool(batch.ending[k] != step_control.STUCK and error <= self.rtol)
