"""Loads in sequence."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import ModelError, choice, number, show
from ..network import System
from .base import Load, passes, repeats
from .forcing import Excitation
from .sine_sweep import SineSweep


@dataclass(frozen=True, init=False, repr=False)
class Schedule(Load):
    """Blocks in order, each long enough for the response to settle.

    Parameters
    ----------
    blocks
        [(load, duration), ...], of Harmonic, Periodic or Random loads. A SineSweep has its own duration,
        and stands alone in the list. The last duration may be inf, to run until failure.
    repeat
        True to go round for ever, or the number of times. A life that outlasts the last block is a run-out,
        or arrested where more repeats would do nothing. A life of over rtol^(-1/2) rounds is averaged over
        them, except where damage is quick, and may be off by about one round.
    unit
        Of the durations: "time" or "cycles". The attribute `blocks` holds times.
    """

    blocks: tuple[tuple[Load, float], ...]
    repeat: bool | int

    def __init__(self, blocks: Any, *, repeat: bool | int = False, unit: str = "time") -> None:
        if not isinstance(blocks, list | tuple) or not blocks:
            raise ModelError(f"blocks is {show(blocks)}. Give a list, as in [(load, duration), ...].")
        choice("The schedule's unit", unit, ("time", "cycles"))
        last = len(blocks) if passes(repeats(repeat)) == 1 else 0
        self._set(
            blocks=tuple(
                _block(f"Block {i}", block, unit, i == last) for i, block in enumerate(blocks, start=1)
            ),
            repeat=repeats(repeat),
        )

    @property
    def edges(self) -> NDArray[Any]:
        """When each block starts, and when the last ends."""
        return np.cumsum([0.0, *(duration for _, duration in self.blocks)])

    @property
    def end(self) -> float:
        return float(self.edges[-1] * passes(self.repeat))

    def _within(self, time: Any) -> Any:
        spans = zip(self.blocks, self.edges, strict=False)
        return sum(load.cycles(np.clip(time - start, 0, duration)) for (load, duration), start in spans)

    def cycles(self, time: Any) -> Any:
        period = self.edges[-1]
        if period == math.inf:
            return self._within(time)
        share, done = np.modf(np.divide(time, period))
        return done * self._within(period) + self._within(share * period)

    def time_of(self, cycles: float) -> float:
        counts = np.cumsum([0.0, *(load.cycles(duration) for load, duration in self.blocks)])
        done, rest = divmod(cycles, counts[-1])
        block = int(np.searchsorted(counts, rest, side="right")) - 1
        before = done * self.edges[-1] if done else 0.0
        return float(before + self.edges[block] + self.blocks[block][0].time_of(rest - counts[block]))

    def scaled(self, factor: float) -> "Schedule":
        return Schedule(
            [(load.scaled(factor), duration) for load, duration in self.blocks], repeat=self.repeat
        )

    def lines(self, system: System) -> list[tuple[float | None, Excitation]]:
        return [line for load, _ in self.blocks for line in load.lines(system)]

    def table(self, system: System) -> dict[str, Any]:
        blocks = [load.table(system) | {"duration": duration} for load, duration in self.blocks]
        return {"kind": "schedule", "blocks": blocks, "repeat": self.repeat}


def _block(what: str, block: Any, unit: str, may_be_endless: bool) -> tuple[Load, float]:
    if isinstance(block, SineSweep):
        block = (block, block.duration)
        unit = "time"
    if not (isinstance(block, list | tuple) and len(block) == 2 and isinstance(block[0], Load)):
        raise ModelError(f"{what} is {show(block)}. Give (load, duration).")
    load, given = block
    if isinstance(load, Schedule) or passes(getattr(load, "repeat", False)) > 1:
        raise ModelError(f"{what} is a schedule, or repeats. List its parts one by one instead.")
    if may_be_endless and isinstance(given, float) and given == math.inf == load.end:
        return load, given
    duration = number(f"The duration of {what.lower()}", given, "positive")
    duration = load.time_of(duration) if unit == "cycles" else duration
    if isinstance(load, SineSweep) and duration != load.duration:
        raise ModelError(
            f"{what} lasts {duration:g}, but its sweep lasts {load.duration:g}. Give the sweep alone."
        )
    return load, duration
