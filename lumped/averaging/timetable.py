"""Take lives through the blocks of a load, round after round."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine import lives, risk
from ..engine.problem import Problem
from . import many_rounds, usage
from .journey import GOING, Journey, advance

Array = NDArray[Any]

# Rounds that add this much to phi are followed one by one.
_QUICK = 0.002
# A life without softening, which is only shown beside another, is averaged over more rounds than this.
_FEW_UNSOFTENED = 20
# The mean over a round serves while softening within a round changes the life by under this times sqrt(rtol).
_FEEDBACK = 0.1
# Looking ahead costs about as much as this many skips.
_SKIPS_PER_LOOK = 6


class _Outlook(NamedTuple):
    """Lives from now on, averaged over the round."""

    ending: Array
    last: Array  # the round in which each ends
    calm: Array  # the round up to which no round does much damage
    feedback: Array  # the share of the life that is wrong for softening within a round


class Timetable:
    """Blocks in order. Where a life goes round them many times, it is averaged over the round as well."""

    def __init__(self, blocks: list[Problem], edges: Array, mixed: Problem | None, horizon: float) -> None:
        self.blocks, self.edges, self.mixed, self.horizon = blocks, edges, mixed, horizon
        self.period = float(edges[-1])
        self.power = blocks[0].growth.phi_power
        self.most_followed = math.inf
        self.quick = _QUICK

    def unsoftened(self, change: Callable[[Problem], Problem]) -> "Timetable":
        """With each problem's softening taken out by `change`. The order of blocks then hardly matters."""
        mixed = None if self.mixed is None else change(self.mixed)
        result = Timetable([change(block) for block in self.blocks], self.edges, mixed, self.horizon)
        result.most_followed = _FEW_UNSOFTENED
        result.quick = math.inf
        return result

    def run(self, journey: Journey, which: Array) -> None:
        if self.mixed is None:
            self._go_round(journey, which, np.zeros(len(journey.state)), 1)
        else:
            self._repeat(self.mixed, journey, which)
        journey.count_ringing(which)

    def _repeat(self, mixed: Problem, journey: Journey, which: Array) -> None:
        # Averaging over a round is off by less than the round, so few rounds are followed one by one.
        few = round(min(journey.rtol**-0.5, self.most_followed))
        rounds = np.floor(journey.time / self.period)
        skip = np.full(len(rounds), 1.0 * many_rounds.SHORTEST_SKIP)
        self._go_round(journey, which, rounds, 1)
        while len(which := journey.going(which)):
            ending, last, calm, feedback = self._look_ahead(mixed, journey, which)
            long = (last > few) | (ending < 0)
            fed_back = long & (feedback > _FEEDBACK * math.sqrt(journey.rtol))
            settled = ~fed_back & (((ending < 0) & (calm == last)) | (calm * journey.rtol > 0.3))
            journey.run(mixed, which[settled], self.horizon, worth=1.0)
            many = long & ~settled & ~fed_back
            far = many & (calm - rounds[which] > 4)
            skipping = which[far]
            rounds[skipping] = calm[far] - 2
            journey.run(mixed, skipping, rounds[skipping] * self.period, worth=1.0)
            journey.ending[skipping[journey.ending[skipping] == journey.springs]] = GOING
            self._go_round(journey, which[many], rounds, 4)
            self._go_round(journey, which[~long], rounds, few + 4)
            for _ in range(_SKIPS_PER_LOOK):
                self._skip(journey, which[fed_back], rounds, skip)

    def _look_ahead(self, mixed: Problem, journey: Journey, which: Array) -> _Outlook:
        """Where one round does much damage, the order of its blocks decides which springs take it."""
        found = []
        for part in np.array_split(which, min(len(which), 1 + len(which) * journey.springs // 10_000)):
            ahead = advance(mixed, journey.state[part], self.horizon, journey.rtol, journey.stop, True)
            taken = np.arange(ahead.trace.shape[1]) < ahead.steps[:, None]
            trace = np.where(taken[:, :, None], ahead.trace, ahead.state[:, None])
            damage, time = np.diff(np.exp(trace[:, :, :-2]), axis=1).max(axis=2), trace[:, :, -2]
            quick = damage * self.period / self.quick > np.diff(time)
            end = ahead.state[:, -2]
            calm = np.where(quick, time[:, :-1], end[:, None]).min(axis=1)
            feedback = ahead.report[:, risk.FED_BACK] / end
            found.append([ahead.ending, np.floor(end / self.period), np.floor(calm / self.period), feedback])
        return _Outlook(*np.hstack(found))

    def _skip(self, journey: Journey, which: Array, rounds: Array, skip: Array) -> None:
        """Follow one round, and skip up to `skip` more from what it shows. `skip` is then set anew."""
        before = journey.state[which, :-2]
        doubt = journey.doubt[which]
        self._go_round(journey, which, rounds, 1)
        going = journey.ending[which] == GOING
        which = which[going]
        if not len(which) or journey.stop[0]:
            return
        x = journey.state[which, :-2]
        gain = x - before[going]
        doubt_per_round = journey.doubt[which] - doubt[going]
        to_failure = 1 / (usage.per_log_damage(x, self.power) * gain).max(axis=1).clip(1e-300)
        to_horizon = self.horizon / self.period - rounds[which] - 1
        length = np.floor(np.minimum(skip[which], np.minimum(0.5 * to_failure, to_horizon)))

        short = length < many_rounds.SHORTEST_SKIP
        skip[which[short]] = many_rounds.SHORTEST_SKIP
        self._go_round(journey, which[short], rounds, many_rounds.SHORTEST_SKIP)
        if short.all():
            return
        which, length, doubt_per_round = which[~short], length[~short], doubt_per_round[~short]

        def one_round(start: Array, rtol: float) -> Array:
            return self._gain_of_round(start, rtol, journey.stop)

        result = many_rounds.skip(one_round, x[~short], gain[~short], length, self.power, journey.rtol)
        skip[which] = result.next_rounds
        moved = which[result.accepted]
        journey.state[moved, :-2] = result.x[result.accepted]
        rounds[moved] += length[result.accepted]
        journey.time[moved] = rounds[moved] * self.period
        journey.doubt[moved] += (length * doubt_per_round)[result.accepted]

    def _gain_of_round(self, x: Array, rtol: float, stop: Array) -> Array:
        trial = Journey(np.c_[x, np.zeros((len(x), 2))], rtol, 0, stop)
        sound = np.flatnonzero((x < 0).all(axis=1))
        Timetable(self.blocks, self.edges, None, math.inf).run(trial, sound)
        whole = (trial.ending == GOING) & (trial.time == self.period)
        return np.where(whole[:, None], (trial.state[:, :-2] - x).clip(0), np.nan)

    def _go_round(self, journey: Journey, which: Array, rounds: Array, times: int) -> None:
        """Follow the blocks, and count up `rounds`, until each life has ended or gone round `times` times."""
        for _ in range(times):
            if not len(which := journey.going(which)):
                return
            doubts = _RoundDoubt(journey, which, self.power) if len(self.blocks) > 1 else None
            for problem, start, end in zip(self.blocks, self.edges, self.edges[1:], strict=False):
                self._follow_block(journey, journey.going(which), rounds, problem, start, end)
                if doubts is not None:
                    doubts.add_block()
            if doubts is not None:
                doubts.close(self.period)
            rounds[which] += 1

    def _follow_block(
        self, journey: Journey, going: Array, rounds: Array, problem: Problem, start: float, end: float
    ) -> None:
        before = rounds[going] * self.period if self.period < math.inf else np.zeros(len(going))
        until = np.minimum(before + end, self.horizon)
        due = journey.time[going] <= until
        going, until = going[due], until[due]
        worth = 1.0 if self.mixed is None else self.period / (end - start)
        journey.run(problem, going, until, before[due] + start, worth=worth)
        # Damage that rests in one block may wake in the next.
        passed = np.isin(journey.ending[going], (journey.springs, lives.ARRESTED)) & (until < math.inf)
        if journey.paths is not None and not journey.stop[0]:
            for life, time in zip(going[passed], until[passed], strict=True):
                if journey.time[life] < time:
                    row = journey.paths.stretches[life][-1][-1:].copy()
                    row[0, journey.springs] = time
                    journey.paths.add(life, row)
        journey.time[going[passed]] = until[passed]
        over = until[passed] >= self.horizon * (1 - 1e-15)
        journey.ending[going[passed]] = np.where(over, journey.springs, GOING)


class _RoundDoubt:
    """Time in doubt in a hard block stands for damage, which milder blocks take longer to make up."""

    def __init__(self, journey: Journey, which: Array, power: Array) -> None:
        self.journey = journey
        self.which = which
        self.power = power
        self.start = journey.state[which]
        self.first_doubt = journey.doubt[which]
        self.blocks: list[tuple[Array, Array]] = []  # the state and the doubt after each

    def add_block(self) -> None:
        self.blocks.append((self.journey.state[self.which], self.journey.doubt[self.which]))

    def close(self, period: float) -> None:
        doubt = np.diff([self.first_doubt, *(doubt for _, doubt in self.blocks)], axis=0)
        if not doubt.any():
            return
        states = np.array([self.start, *(state for state, _ in self.blocks)])
        elapsed = np.diff(states[:, :, -2], axis=0)
        used = np.diff(usage.since(self.start[:, :-2], states[:, :, :-2], self.power), axis=0).max(axis=2)
        time_per_use = elapsed.sum(axis=0) / used.sum(axis=0).clip(1e-200)
        misused = doubt / elapsed.clip(1e-200) * used

        # A life that fails does so in its last block, whose own doubt is time already.
        failed = np.flatnonzero(self.journey.failed[self.which])
        last = len(elapsed) - 1 - (elapsed[::-1, failed] > 0).argmax(axis=0)
        time_per_use[failed] = elapsed[last, failed] / used[last, failed].clip(1e-200)
        misused[last, failed] = doubt[last, failed] = 0.0
        worth = np.minimum(misused.sum(axis=0) * time_per_use, period)
        self.journey.doubt[self.which] += (worth - doubt.sum(axis=0)).clip(0)
