"""Run lives on the averaged equations, and turn the engine's answers into a result's variables."""

import copy
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine import lives
from ..engine.growth import BROKEN
from ..engine.lanes import WIDTH
from ..engine.pattern import work
from ..engine.problem import CHORD, NOISE, SWEPT, Problem
from ..loads import Load, Random, Schedule, SineSweep
from ..loads.base import passes
from ..network import System
from ..network.rigidity import Redundancy
from ..results import Status
from ..results.tally import DOUBTFUL
from .journey import GOING, Journey, advance
from .law_units import warn_of_units
from .layout import Layout
from .low_rank import LowRank, largest_rank
from .problems import Problems
from .switches import Switches
from .timetable import Timetable

Arrays = dict[str, NDArray[Any]]

# Averaging has broken down where the first correction to the steady state is this large a share of it.
_BREAKDOWN = 0.1
# The lives without softening are only shown beside the others, so they need no tighter tolerance than this.
_COMPARISON_RTOL = 1e-5
_COMPILED: set[tuple[type, type]] = set()


class Watcher:
    """What a job and the thread that waits for it tell each other."""

    def __init__(self) -> None:
        self.stop = np.zeros(1, np.int8)  # set to abandon the job
        self.done = 0.0  # how many of its lives are done, for methods slow enough to say


class Averaged:
    """The averaged equations of one system, load and law, ready to run lives."""

    def __init__(self, system: System, load: Load, law: Any, until: str, horizon: float, rtol: float) -> None:
        self.load, self.until, self.horizon, self.rtol = load, until, horizon, rtol
        self.layout = Layout(system)
        self.problems = problems = Problems(self.layout, law, rtol)
        self.softens = problems.softening_on
        self.timetable = None
        self.switches = None
        blocks = load.blocks if isinstance(load, Schedule) else ((load, getattr(load, "duration", math.inf)),)
        self.blocks = blocks
        # Damage comes in bursts, which puts a quarter period in doubt.
        self.ripple = max(0.0 if isinstance(block, Random) else block.time_of(0.25) for block, _ in blocks)
        if isinstance(load, Schedule | SineSweep):
            if len(blocks) > 1 or passes(load.repeat) > 1:
                self.switches = Switches(problems, blocks, passes(load.repeat) > 1)
            edges = np.cumsum([0.0, *(duration for _, duration in blocks)])
            mixed = (
                problems.make([(b, time / edges[-1]) for b, time in blocks])
                if passes(load.repeat) > 1
                else None
            )
            self.all = [problems.make([(block, 1.0)], following=True) for block, _ in blocks]
            self.timetable = Timetable(list(self.all), edges, mixed, horizon)
            self.all += [] if mixed is None else [mixed]
        else:
            self.all = [problems.make([(load, 1.0)])]
        self.problem = self.all[0]
        # After a failure, small errors in the springs that were hardly worn would count in full.
        self.rank = largest_rank(self.problem) if until == "first" and self.timetable is None else 0

        structure, springs = self.layout.structure, len(system.springs)
        mixtures = [problem.mixture for problem in self.all if problem.mixture is not None]
        slow = self.timetable is not None or any(
            np.isin(m.kind, (CHORD, NOISE, SWEPT)).any() for m in mixtures
        )
        self.chunk = 4 * WIDTH if slow and self.timetable is None else 256  # enough to keep the lanes full
        self.seconds_per_life = 1e-6 * (springs + 0.03 * work(structure.pattern)) * (100 if slow else 1)
        rows = 18 + 2 * self.rank + max((10 + 2 * len(mixture.order) for mixture in mixtures), default=0)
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
        return Redundancy(self.layout.system)

    def compile(self) -> None:
        reduced = [self._low_rank.frozen()] if self.rank and self._low_rank.largest else []
        for problem in self.all + reduced:
            if (kind := (type(problem.mixture), type(problem.worn))) not in _COMPILED:
                advance(problem, np.empty((0, len(self.layout.order) + 2)), 0, self.rtol, np.ones(1, np.int8))
                _COMPILED.add(kind)

    def forewarn(self, first: Callable[[], NDArray[Any]], count: int) -> None:
        """`first` draws phi0 for the first few of `count` lives."""
        self.warn_of_units()

    def warn_of_units(self) -> None:
        warn_of_units(self.problems, self.load, self._whole_load)

    def _whole_load(self) -> list[Problem]:
        """Problems that between them give the mean rates under every part of the load."""
        if self.timetable is None or self.timetable.mixed is not None:
            return self.all[-1:]
        return [copy.copy(self.problems).make([(block, 1.0)]) for block, _ in self.blocks]

    def start(self, phi0: NDArray[Any]) -> NDArray[Any]:
        """The engine's states at time 0."""
        state = np.zeros((len(phi0), phi0.shape[1] + 2))
        if phi0.all():
            state[:, :-2] = np.log(phi0)[:, self.layout.order]
        else:
            logarithm = np.log(np.where(phi0 > 0, phi0, 1.0))[:, self.layout.order]
            state[:, :-2] = np.where(phi0[:, self.layout.order] > 0, logarithm, self.problems.zero)
        return state

    def run(self, phi0: NDArray[Any], watcher: Watcher, damage: bool, points: int) -> Arrays:
        """The lives that start from the rows of `phi0`, with a trajectory if `points` isn't 0."""
        journey = Journey(self.start(phi0), self.rtol, points, watcher.stop)
        failures = self._collapse(journey) if self.until == "collapse" else None
        if self.rank:
            self._low_rank.run(journey, journey.going())
        self.go(journey, journey.going())
        result = self.variables(journey, phi0, damage)
        doubt = journey.doubt + self.ripple
        if self.switches is not None:
            doubt += self.switches.doubt(journey, self.all[: len(self.blocks)])
        share = doubt / journey.time.clip(1e-300)
        broke_down = (journey.peak > _BREAKDOWN) | ((share > DOUBTFUL) & (journey.time > 0))
        risk = np.choose(result["status"], [share.clip(0, 1), broke_down, broke_down, np.nan])
        if failures is not None:
            times, first = failures
            result["spring_failure_time"] = times[:, self.layout.inverse]
            result["spring_failure_time"][result["status"] == Status.SOLVER_ERROR] = np.nan
            valid = (first >= 0) & (result["status"] != Status.SOLVER_ERROR)
            result["failure_mode"] = np.where(valid, self.layout.order[first], -1).astype(np.int32)
            # The jolt when a spring lets go is not estimated, so only a risk that is already high is known.
            jolted = np.isfinite(times).sum(axis=1) > (result["status"] == Status.FAILED)
            risk[jolted & ~(risk > DOUBTFUL)] = np.nan
        return result | {"averaging_risk": risk}

    def unsoftened_times(self, phi0: NDArray[Any], watcher: Watcher) -> NDArray[Any]:
        """The failure times that these lives would have if no spring softened."""
        journey = Journey(self.start(phi0), max(self.rtol, _COMPARISON_RTOL), 0, watcher.stop)
        twin = copy.copy(self)
        twin.problem = self.problems.unsoftened(self.problem)
        if self.rank and self._low_rank.largest:
            twin.problem = self._low_rank.frozen()
        if self.timetable is not None:
            twin.timetable = self.timetable.unsoftened(self.problems.unsoftened)
        if self.until == "collapse":
            twin._redundancy = self._redundancy
            twin._collapse(journey)
        twin.go(journey, journey.going())
        return self.variables(journey, phi0, False)["failure_time"]

    def go(self, journey: Journey, which: NDArray[Any]) -> None:
        """Take the lives `which` to their next failure, or to their end."""
        if self.timetable is None:
            journey.run(self.problem, which, self.horizon)
        else:
            self.timetable.run(journey, which)

    def _collapse(self, journey: Journey) -> tuple[NDArray[Any], NDArray[Any]]:
        """Take out each spring that fails, and go on. Returns when each failed, and which was first."""
        times, first = np.full((len(journey.state), journey.springs), np.inf), np.full(len(journey.state), -1)
        which = journey.going()
        while len(which):
            self.go(journey, which)
            which = which[journey.failed[which]]
            if journey.stop[0] or not len(which):
                break
            spring = journey.ending[which]
            times[which, spring] = journey.time[which]
            first[which] = np.where(first[which] < 0, spring, first[which])
            lost = np.nonzero(np.isfinite(times[which]))[1].reshape(len(which), -1)
            sets, member = np.unique(self.layout.order[lost], axis=0, return_inverse=True)
            stands = ~np.array([self._redundancy.collapses(springs) for springs in sets])[member.ravel()]
            which = which[stands]
            journey.state[which, spring[stands]], journey.ending[which] = BROKEN, GOING
        return times, first

    def variables(self, journey: Journey, phi0: NDArray[Any], damage: bool) -> Arrays:
        ending, springs = journey.ending, journey.springs
        status = np.full(len(ending), Status.FAILED, np.int8)
        status[ending == springs] = Status.RAN_OUT
        status[ending == lives.ARRESTED] = Status.ARRESTED
        status[ending == lives.STUCK] = Status.SOLVER_ERROR
        failed = status == Status.FAILED
        result = {
            "failure_time": np.where(
                failed, journey.time, np.where(status == Status.SOLVER_ERROR, np.nan, np.inf)
            ),
            "failure_mode": np.where(failed, self.layout.order[ending * failed], -1).astype(np.int32),
            "status": status,
        }
        if damage:
            result |= {"phi_initial": phi0, "phi_final": self._damage(journey.state, journey.start, phi0)}
        if journey.paths is not None and not journey.stop[0]:
            rows = journey.paths.whole()
            result["time"] = np.maximum.accumulate(rows[..., springs], axis=1)
            result["phi"] = np.maximum.accumulate(
                self._damage(rows, journey.start[:, None], phi0[:, None]), axis=1
            )
            result["strain_amplitude"] = rows[..., springs + 2 + self.layout.inverse]
        return result

    def _damage(self, state: NDArray[Any], start: NDArray[Any], phi0: NDArray[Any]) -> NDArray[Any]:
        """phi at the engine's states. A spring that hasn't worn keeps its phi0 to the bit."""
        x, x0 = state[..., self.layout.inverse], start[..., self.layout.inverse]
        return np.where(x <= BROKEN, 1.0, np.where(x <= x0, phi0, np.exp(np.minimum(x, 0))))
