"""Counts of how lives ended: all that the statistics need, gathered a batch at a time."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .schema import Status

# With `rounded`, a failure time keeps this many bits, so it is off by at most 2^-17 = 7.6e-6 of itself.
_KEPT_BITS = 16
# A life whose averaging risk is above this draws a warning.
DOUBTFUL = 0.01
_MERGE_EVERY = 2_000_000  # times that may wait to be merged, which bounds their memory at 16 MB


class Tally:
    """The result doesn't depend on the order or the size of the batches."""

    def __init__(self, springs: int, rounded: bool = False, timed: bool = True) -> None:
        self.rounded = rounded
        self.timed = timed
        self.statuses = np.zeros(len(Status), np.int64)
        self.modes = np.zeros(springs, np.int64)
        self.worst_risk = np.nan
        self._doubtful = 0
        self._times = np.empty(0)
        self._counts = np.empty(0, np.int64)
        self._waiting: list[NDArray[Any]] = []
        self._waiting_count = 0
        self.collapse: Collapse | None = None
        self.compares = False
        self.compared = np.empty((0, 2))  # some lives' failure times, with softening and without

    def add(self, lives: Any) -> None:
        """Count a mapping of arrays, named as in a result."""
        failed = lives["status"] == Status.FAILED
        self.statuses += np.bincount(lives["status"].astype(int), minlength=len(Status))
        modes = lives["failure_mode"]  # on the way to collapse, a spring may fail in a life that doesn't
        self.modes += np.bincount(modes[modes >= 0].astype(int), minlength=len(self.modes))
        if "spring_failure_time" in lives and self.timed:
            self.collapse = self.collapse or Collapse(self.rounded)
            self.collapse.add(lives)
        if "averaging_risk" in lives:
            self.worst_risk = np.fmax.reduce(lives["averaging_risk"], initial=self.worst_risk)
            self._doubtful += int(np.sum(lives["averaging_risk"] > DOUBTFUL))
        if "unsoftened_time" in lives:
            known = ~np.isnan(lives["unsoftened_time"]) & (lives["status"] != Status.SOLVER_ERROR)
            pairs = np.c_[lives["failure_time"][known], lives["unsoftened_time"][known]]
            self.compares = True
            self.compared = np.r_[self.compared, pairs]
        if not self.timed:
            return
        times = lives["failure_time"][failed]
        if self.rounded:
            dropped = 52 - _KEPT_BITS
            times = ((times.view(np.int64) + (1 << dropped - 1)) >> dropped << dropped).view(float)
        self._queue([times])

    def merge(self, other: "Tally") -> None:
        self.statuses += other.statuses
        self.modes += other.modes
        self.worst_risk = np.fmax(self.worst_risk, other.worst_risk)
        self._doubtful += other._doubtful
        self.compares |= other.compares
        self.compared = np.r_[self.compared, other.compared]
        if other.collapse is not None:
            self.collapse = self.collapse or Collapse(self.rounded)
            self.collapse.merge(other.collapse)
        self._queue([np.repeat(other._times, other._counts), *other._waiting])

    def _queue(self, times: list[NDArray[Any]]) -> None:
        self._waiting += [part for part in times if len(part)]  # or a run with no failures would grow it
        self._waiting_count += sum(map(len, times))
        if self.rounded and self._waiting_count > _MERGE_EVERY:
            self._condense()

    def _condense(self) -> None:
        new, counts = np.unique(np.concatenate(self._waiting), return_counts=True)
        if len(self._times):
            new, where = np.unique(np.r_[self._times, new], return_inverse=True)
            counts = np.bincount(where, np.r_[self._counts, counts]).astype(np.int64)
        self._times = new
        self._counts = counts
        self._waiting = []
        self._waiting_count = 0

    @property
    def valid(self) -> int:
        return int(self.statuses[: Status.SOLVER_ERROR].sum())

    @property
    def doubtful_share(self) -> float:
        return np.nan if np.isnan(self.worst_risk) else self._doubtful / max(self.valid, 1)

    def ranked(self, rank: NDArray[Any]) -> NDArray[Any]:
        """The rank-th shortest life, counting from 1.

        Failures come first, then run-outs, whose lives are unknown (NaN), then arrests (inf).
        The ranks just outside the sample give 0 and inf, which is all that it says about them.
        """
        if self._waiting:
            self._condense()
        failed, ran_out = self.statuses[:2]
        values = np.r_[0.0, self._times, np.nan, np.inf]
        return values[np.searchsorted(np.r_[0, np.cumsum(self._counts), failed + ran_out], rank)]


class Collapse:
    """What happened after the first failure, in the lives that had one."""

    def __init__(self, rounded: bool) -> None:
        self.reserve = Tally(0, rounded)
        self.sequences: Counter[tuple[int, ...]] = Counter()
        self._latest = 0.0  # of any failure, so the horizon is no earlier
        self._latest_cut_short = -np.inf  # of the first failures in lives that then ran out

    def add(self, lives: Any) -> None:
        began = lives["failure_mode"] >= 0
        times = lives["spring_failure_time"][began]
        status = lives["status"][began]
        times = np.where(np.isnan(times), np.inf, times)
        first = times.min(axis=1)
        happened = np.isfinite(times)
        if not happened.any():
            return
        reserve = lives["failure_time"][began] - first
        self.reserve.add({"failure_time": reserve, "status": status, "failure_mode": np.full(len(first), -1)})
        order = np.argsort(times, axis=1, kind="stable")[:, : happened.sum(axis=1).max()]
        rows, counts = np.unique(
            np.where(np.take_along_axis(happened, order, 1), order, -1), axis=0, return_counts=True
        )
        self.sequences.update(
            {tuple(row[row >= 0].tolist()): int(n) for row, n in zip(rows, counts, strict=True)}
        )
        self._latest = max(self._latest, times[happened].max())
        self._latest_cut_short = first[status == Status.RAN_OUT].max(initial=self._latest_cut_short)

    def merge(self, other: "Collapse") -> None:
        self.reserve.merge(other.reserve)
        self.sequences.update(other.sequences)
        self._latest = max(self._latest, other._latest)
        self._latest_cut_short = max(self._latest_cut_short, other._latest_cut_short)

    @property
    def known_up_to(self) -> float:
        """The horizon cuts each reserve at a different length. Below this one, none was cut."""
        return self._latest - self._latest_cut_short
