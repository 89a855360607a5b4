"""Run lives on the averaged equations, and turn the engine's answers into a result's variables."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine.integrate import step_control
from ..engine.linalg.sparsity import factorisation_cost
from ..engine.problem import EXTRA_STATES, HARMONIC, LOG_DAMAGE, Problem
from ..engine.rates.damage_rate import BROKEN
from ..engine.simd.lanes import WIDTH
from ..loads import Load
from ..network import System
from ..network.rigidity import Redundancy
from ..results import Status
from ..results.tally import DOUBTFUL
from .batch_state import UNFINISHED, BatchState, integrate_batch
from .block_scheduler import BlockScheduler
from .engine_order import EngineOrder
from .law_units import warn_of_units
from .low_rank import LowRank, largest_rank
from .method import Arrays, JobControl
from .problem_builder import ProblemBuilder, engine_kind
from .switching_error import SwitchingError

# Averaging has broken down where the first correction to the steady state is this large a share of it.
_BREAKDOWN = 0.1
# The lives without softening are only shown beside the others, so they need no tighter tolerance than this.
_COMPARISON_RTOL = 1e-5
# Lives in one call, which keeps the lanes full. Fewer will do where each is slow and they take like times.
_CHUNK = 256
_SLOW_CHUNK = 4 * WIDTH
# Under one sinusoid a life takes about this long for each spring, and this share of that for each operation
# of the factorisation. Other loads are about this many times as slow.
_SECONDS_PER_SPRING = 1e-6
_COST_OF_OPERATION = 0.03
_SLOWDOWN = 100
_COMPILED: set[tuple[type, type]] = set()


class Averaged:
    """The averaged equations of one system, load and law, ready to run lives."""

    def __init__(self, system: System, load: Load, law: Any, until: str, horizon: float, rtol: float) -> None:
        self.load = load
        self.until = until
        self.horizon = horizon
        self.rtol = rtol
        self.ordering = EngineOrder(system)
        self.builder = builder = ProblemBuilder(self.ordering, law, rtol)
        self.softens = builder.softening_on
        self.spectra = spectra = load.spectra(system)
        blocks = load.sequence()
        # Damage comes in bursts at the peaks, so a life may be off by a quarter period.
        self.ripple = max(
            0.0 if spectrum.noises else block.load.time_of(0.25)
            for block, spectrum in zip(blocks, spectra, strict=True)
        )
        repeats = load.rounds > 1
        durations = [block.duration for block in blocks]
        self.switches = None
        if len(blocks) > 1 or repeats:
            self.switches = SwitchingError(builder, list(zip(spectra, durations, strict=True)), repeats)
        round_average = builder.make(spectra, durations / load.edges[-1]) if repeats else None
        by_block = [builder.make([spectrum], resolved=True) for spectrum in spectra]
        self.scheduler = (
            None if load.is_stationary else BlockScheduler(by_block, load.edges, round_average, horizon)
        )
        self.all = by_block if round_average is None else [*by_block, round_average]
        self.problem = self.all[0]
        # After a failure, small errors in the springs that were hardly damaged would count in full.
        self.woodbury_rank = (
            largest_rank(self.problem)
            if until == "first" and self.scheduler is None and system.has_only_springs
            else 0
        )

        structure = self.ordering.structure
        springs = len(system.springs)
        composites = [problem.composite for problem in self.all if problem.composite is not None]
        slow = self.scheduler is not None or engine_kind(spectra[0]) != HARMONIC
        self.chunk = _SLOW_CHUNK if slow and self.scheduler is None else _CHUNK
        cost = springs + _COST_OF_OPERATION * factorisation_cost(structure.pattern)
        self.seconds_per_life = _SECONDS_PER_SPRING * cost * (_SLOWDOWN if slow else 1)
        # The engine's workspaces have this many rows for each spring.
        rows = (
            18
            + 2 * self.woodbury_rank
            + max((10 + 2 * len(composite.order) for composite in composites), default=0)
        )
        self.bytes_per_thread = (
            8.0 * WIDTH * (rows * springs + 6 * len(system.dofs) + 2 * len(structure.mass))
        )

    def __getstate__(self) -> dict[str, Any]:
        factors = ("_redundancy", "_low_rank")  # can't be pickled
        return {name: value for name, value in vars(self).items() if name not in factors}

    @cached_property
    def _low_rank(self) -> LowRank:
        return LowRank(self.problem, self.horizon, self.rtol)

    @cached_property
    def _redundancy(self) -> Redundancy:
        return Redundancy(self.ordering.system)

    def compile(self) -> None:
        reduced = [self._low_rank.frozen()] if self.woodbury_rank and self._low_rank.largest else []
        for problem in self.all + reduced:
            if (kind := (type(problem.composite), type(problem.woodbury))) not in _COMPILED:
                integrate_batch(
                    problem,
                    np.empty((0, len(self.ordering.order) + EXTRA_STATES)),
                    0,
                    self.rtol,
                    np.ones(1, np.int8),
                )
                _COMPILED.add(kind)

    def forewarn(self, first: Callable[[], NDArray[Any]], count: int) -> None:
        self.warn_of_units()

    def warn_of_units(self) -> None:
        warn_of_units(self.builder, self.load, self._whole_load)

    def _whole_load(self) -> list[Problem]:
        """Problems that between them give the mean rates under every part of the load."""
        if self.scheduler is None or self.scheduler.round_average is not None:
            return self.all[-1:]
        return [copy.copy(self.builder).make([spectrum]) for spectrum in self.spectra]

    def start(self, phi0: NDArray[Any]) -> NDArray[Any]:
        """The engine's states at time 0."""
        state = np.zeros((len(phi0), phi0.shape[1] + EXTRA_STATES))
        if phi0.all():
            state[:, LOG_DAMAGE] = np.log(phi0)[:, self.ordering.order]
        else:
            logarithm = np.log(np.where(phi0 > 0, phi0, 1.0))[:, self.ordering.order]
            state[:, LOG_DAMAGE] = np.where(phi0[:, self.ordering.order] > 0, logarithm, self.builder.zero)
        return state

    def run(self, phi0: NDArray[Any], job_control: JobControl, damage: bool, points: int) -> Arrays:
        batch_state = BatchState(self.start(phi0), self.rtol, points, job_control.stop)
        failures = self._collapse(batch_state) if self.until == "collapse" else None
        if self.woodbury_rank:
            self._low_rank.run(batch_state, batch_state.unfinished())
        self.run_to_next_ending(batch_state, batch_state.unfinished())
        result = self.variables(batch_state, phi0, damage)
        time_error = batch_state.time_error + self.ripple
        if self.switches is not None:
            time_error += self.switches.time_error(batch_state, self.all[: len(self.spectra)])
        share = time_error / batch_state.time.clip(1e-300)
        broke_down = (batch_state.peak_lag > _BREAKDOWN) | ((share > DOUBTFUL) & (batch_state.time > 0))
        risk = np.choose(result["status"], [share.clip(0, 1), broke_down, broke_down, np.nan])
        if failures is not None:
            times, first = failures
            result["spring_failure_time"] = times[:, self.ordering.inverse]
            result["spring_failure_time"][result["status"] == Status.SOLVER_ERROR] = np.nan
            valid = (first >= 0) & (result["status"] != Status.SOLVER_ERROR)
            result["failure_mode"] = np.where(valid, self.ordering.order[first], -1).astype(np.int32)
            # The transient after a failure is not estimated, so only a risk that is already high is known.
            outlasted = np.isfinite(times).sum(axis=1) > (result["status"] == Status.FAILED)
            risk[outlasted & ~(risk > DOUBTFUL)] = np.nan
        return result | {"averaging_risk": risk}

    def unsoftened_times(self, phi0: NDArray[Any], job_control: JobControl) -> NDArray[Any]:
        batch_state = BatchState(self.start(phi0), max(self.rtol, _COMPARISON_RTOL), 0, job_control.stop)
        unsoftened = copy.copy(self)
        unsoftened.problem = self.builder.unsoftened(self.problem)
        if self.woodbury_rank and self._low_rank.largest:
            unsoftened.problem = self._low_rank.frozen()
        if self.scheduler is not None:
            unsoftened.scheduler = self.scheduler.unsoftened(self.builder.unsoftened)
        if self.until == "collapse":
            unsoftened._redundancy = self._redundancy
            unsoftened._collapse(batch_state)
        unsoftened.run_to_next_ending(batch_state, batch_state.unfinished())
        return self.variables(batch_state, phi0, False)["failure_time"]

    def run_to_next_ending(self, batch_state: BatchState, which: NDArray[Any]) -> None:
        """Take the lives `which` to their next failure, or to their end."""
        if self.scheduler is None:
            batch_state.run(self.problem, which, self.horizon)
        else:
            self.scheduler.run(batch_state, which)

    def _collapse(self, batch_state: BatchState) -> tuple[NDArray[Any], NDArray[Any]]:
        """Take out each spring that fails, and go on. Returns when each failed, and which was first."""
        times = np.full((len(batch_state.state), batch_state.springs), np.inf)
        first = np.full(len(batch_state.state), -1)
        which = batch_state.unfinished()
        while len(which):
            self.run_to_next_ending(batch_state, which)
            which = which[batch_state.failed[which]]
            if batch_state.stop[0] or not len(which):
                break
            spring = batch_state.ending[which]
            times[which, spring] = batch_state.time[which]
            first[which] = np.where(first[which] < 0, spring, first[which])
            lost = np.nonzero(np.isfinite(times[which]))[1].reshape(len(which), -1)
            sets, member = np.unique(self.ordering.order[lost], axis=0, return_inverse=True)
            stands = ~np.array([self._redundancy.collapses(springs) for springs in sets])[member.ravel()]
            which = which[stands]
            batch_state.state[which, spring[stands]] = BROKEN
            batch_state.ending[which] = UNFINISHED
        return times, first

    def variables(self, batch_state: BatchState, phi0: NDArray[Any], damage: bool) -> Arrays:
        ending = batch_state.ending
        springs = batch_state.springs
        status = np.full(len(ending), Status.FAILED, np.int8)
        status[ending == springs] = Status.RAN_OUT
        status[ending == step_control.ARRESTED] = Status.ARRESTED
        status[ending == step_control.STUCK] = Status.SOLVER_ERROR
        failed = status == Status.FAILED
        result = {
            "failure_time": np.where(
                failed, batch_state.time, np.where(status == Status.SOLVER_ERROR, np.nan, np.inf)
            ),
            "failure_mode": np.where(failed, self.ordering.order[ending * failed], -1).astype(np.int32),
            "status": status,
        }
        if damage:
            result |= {
                "phi_initial": phi0,
                "phi_final": self._damage(batch_state.state, batch_state.start, phi0),
            }
        if batch_state.trajectories is not None and not batch_state.stop[0]:
            rows = batch_state.trajectories.whole()
            result["time"] = np.maximum.accumulate(rows[..., springs], axis=1)
            result["phi"] = np.maximum.accumulate(
                self._damage(rows, batch_state.start[:, None], phi0[:, None]), axis=1
            )
            result["strain_amplitude"] = rows[..., springs + EXTRA_STATES + self.ordering.inverse]
        return result

    def _damage(self, state: NDArray[Any], start: NDArray[Any], phi0: NDArray[Any]) -> NDArray[Any]:
        """phi at the engine's states. A spring whose damage hasn't grown keeps its phi0 to the bit."""
        x = state[..., self.ordering.inverse]
        x0 = start[..., self.ordering.inverse]
        return np.where(x <= BROKEN, 1.0, np.where(x <= x0, phi0, np.exp(np.minimum(x, 0))))
