"""A batch of lives on its way through the stretches of a study: blocks of a load, or failures."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine import lives, risk
from ..engine.problem import Problem
from .paths import Paths, resample
from .problems import SHARP

GOING = lives.HANDED_OVER
# A block in which ln phi moves less than this needs no points but its ends.
_QUIET = 0.02
# Rounds that add this much to phi are followed one by one.
_QUICK = 0.002


def advance(
    problem: Problem,
    start: NDArray[Any],
    horizon: Any,
    rtol: float,
    stop: NDArray[Any],
    traced: bool = False,
    lag_limit: float = np.inf,
    strains: bool = False,
) -> lives.Batch:
    """Run the engine on a copy of `start`, with room for every step if it is `traced`."""
    limit, room = np.full((len(start), 2), np.inf), 96 * traced
    limit[:, 0] = horizon
    if problem.growth.roughness == SHARP:  # a step across a kink errs by far more than its estimate
        rtol = max(1e-3 * rtol, 1e-12)
    while True:
        batch = lives.run(
            problem,
            start.copy(),
            limit,
            rtol,
            stop,
            trace=room,
            strains=traced or strains,
            lag_limit=lag_limit,
        )
        if not traced or batch.steps.max(initial=0) <= room:
            return batch
        room = batch.steps.max()


class Journey:
    """Each life's state, its ending so far, the time in doubt, and its path if `points` isn't 0."""

    def __init__(self, start: NDArray[Any], rtol: float, points: int, stop: NDArray[Any]) -> None:
        self.start, self.state, self.rtol, self.stop = start, start.copy(), rtol, stop
        self.springs = start.shape[1] - 2
        self.ending = np.full(len(start), GOING)
        self.doubt, self.peak = np.zeros((2, len(start)))
        self.paths = Paths(len(start), self.springs, points) if points else None

    @property
    def time(self) -> NDArray[Any]:
        return self.state[:, -2]

    def going(self, among: NDArray[Any] | None = None) -> NDArray[Any]:
        among = np.arange(len(self.state)) if among is None else among
        return among[(self.ending[among] == GOING) & (not self.stop[0])]

    def run(
        self, problem: Problem, which: NDArray[Any], until: Any, since: Any = None, lag_limit: float = np.inf
    ) -> None:
        """Take the lives `which` to their end, or to the time `until`. A block's clock starts at `since`."""
        if not len(which):
            return
        start, origin = (
            self.state[self._rows(which)],
            np.broadcast_to(0.0 if since is None else since, len(which)),
        )
        if since is not None:
            start = start.copy()
            start[:, -2] = (start[:, -2] - origin).clip(0)
        batch = advance(
            problem, start, until - origin, self.rtol, self.stop, self.paths is not None, lag_limit
        )
        if self.paths is not None and not self.stop[0]:
            self._trace(self.paths, problem, batch, which, origin, since is not None)
        self.record(problem, which, batch)
        if since is not None:
            self.time[which] = np.where(batch.ending == self.springs, until, batch.state[:, -2] + origin)

    def _rows(self, which: NDArray[Any]) -> Any:
        """A slice where that will do, because it copies nothing."""
        return slice(None) if np.array_equal(which, np.arange(len(self.state))) else which

    def record(self, problem: Problem, which: NDArray[Any], batch: lives.Batch) -> None:
        rows = self._rows(which)
        if problem.omega:
            self.doubt[rows] += risk.doubt(batch.report, batch.state[:, -2])
            self.peak[rows] = np.maximum(self.peak[rows], batch.report[:, risk.PEAK])
        self.state[rows], self.ending[rows] = batch.state, batch.ending

    def _trace(
        self, paths: Paths, problem: Problem, batch: lives.Batch, which: Any, origin: Any, block: bool
    ) -> None:
        moved = np.abs(batch.state - batch.trace[:, 0])[:, :-2].max(axis=1)
        dense = (moved > _QUIET) | np.array([not block or not paths.stretches[life] for life in which])
        stretches = dict(enumerate(np.hstack([batch.state, np.sqrt(batch.squared)])[:, None]))
        if dense.any():
            chosen = np.flatnonzero(dense)
            stretches |= dict(
                zip(chosen, resample(problem, batch, chosen, paths.points, self.rtol, self.stop), strict=True)
            )
        for i, rows in stretches.items():
            rows[:, self.springs] += origin[i]
            paths.add(which[i], rows)


class Timetable:
    """Blocks in order. Where a life goes round them many times, it is averaged over the round as well."""

    def __init__(
        self, blocks: list[Problem], edges: NDArray[Any], mixed: Problem | None, horizon: float
    ) -> None:
        self.blocks, self.edges, self.mixed, self.horizon = blocks, edges, mixed, horizon
        self.period = float(edges[-1])

    def run(self, journey: Journey, which: NDArray[Any]) -> None:
        if self.mixed is None:
            self._go_round(journey, which, np.zeros(len(journey.state)), 1)
            return
        # Averaging over a round is off by less than the round, so few rounds are followed one by one.
        few = round(journey.rtol**-0.5)
        rounds = np.floor(journey.time / self.period)
        self._go_round(journey, which, rounds, 1)
        while len(which := journey.going(which)):
            ending, last, calm = self._look_ahead(journey, which)
            settled = ((ending < 0) & (calm == last)) | (calm * journey.rtol > 0.3)
            journey.run(self.mixed, which[settled], self.horizon)
            many = ~settled & ((last > few) | (ending < 0))
            far = many & (calm - rounds[which] > 4)
            skipping = which[far]
            rounds[skipping] = calm[far] - 2
            journey.run(self.mixed, skipping, rounds[skipping] * self.period)
            journey.ending[skipping[journey.ending[skipping] == journey.springs]] = GOING
            self._go_round(journey, which[many], rounds, 4)
            self._go_round(journey, which[~many], rounds, few + 4)

    def _look_ahead(self, journey: Journey, which: NDArray[Any]) -> NDArray[Any]:
        """Averaged over the round: how each life ends, in which round, and up to which round it is calm.

        Where one round does much damage, the order of its blocks decides which springs take it.
        """
        assert self.mixed is not None
        found = []
        for part in np.array_split(which, min(len(which), 1 + len(which) * journey.springs // 10_000)):
            ahead = advance(self.mixed, journey.state[part], self.horizon, journey.rtol, journey.stop, True)
            taken = np.arange(ahead.trace.shape[1]) < ahead.steps[:, None]
            trace = np.where(taken[:, :, None], ahead.trace, ahead.state[:, None])
            damage, time = np.diff(np.exp(trace[:, :, :-2]), axis=1).max(axis=2), trace[:, :, -2]
            quick = damage * self.period > _QUICK * np.diff(time)
            end = ahead.state[:, -2]
            calm = np.where(quick, time[:, :-1], end[:, None]).min(axis=1)
            found.append([ahead.ending, np.floor(end / self.period), np.floor(calm / self.period)])
        return np.hstack(found)

    def _go_round(self, journey: Journey, which: NDArray[Any], rounds: NDArray[Any], times: int) -> None:
        """Follow the blocks, and count up `rounds`, until each life has ended or gone round `times` times."""
        for _ in range(times):
            if not len(which := journey.going(which)):
                return
            for problem, start, end in zip(self.blocks, self.edges, self.edges[1:], strict=False):
                going = journey.going(which)
                before = rounds[going] * self.period if self.period < math.inf else np.zeros(len(going))
                until = np.minimum(before + end, self.horizon)
                due = journey.time[going] <= until
                going, until = going[due], until[due]
                journey.run(problem, going, until, before[due] + start)
                # Damage that rests in one block may wake in the next.
                passed = np.isin(journey.ending[going], (journey.springs, lives.ARRESTED)) & (
                    until < math.inf
                )
                if journey.paths is not None and not journey.stop[0]:
                    for life, time in zip(going[passed], until[passed], strict=True):
                        if journey.time[life] < time:
                            row = journey.paths.stretches[life][-1][-1:].copy()
                            row[0, journey.springs] = time
                            journey.paths.add(life, row)
                journey.time[going[passed]] = until[passed]
                over = until[passed] >= self.horizon * (1 - 1e-15)
                journey.ending[going[passed]] = np.where(over, journey.springs, GOING)
            rounds[which] += 1
