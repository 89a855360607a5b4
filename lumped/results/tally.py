"""Counts of how lives ended: all that the statistics need, gathered a batch at a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .schema import Status

# With `rounded`, a failure time keeps this many bits, so it is off by at most 2^-17 = 7.6e-6 of itself.
_KEPT_BITS = 16
# A life whose averaging risk is above this draws a warning.
DOUBTFUL = 0.01
_MERGE_EVERY = 2_000_000


class Tally:
    """The result doesn't depend on the order or the size of the batches."""

    def __init__(self, springs: int, rounded: bool = False, timed: bool = True) -> None:
        self.rounded, self.timed = rounded, timed
        self.statuses = np.zeros(len(Status), np.int64)
        self.modes = np.zeros(springs, np.int64)
        self.worst_risk, self._doubtful = np.nan, 0
        self._times, self._counts = np.empty(0), np.empty(0, np.int64)
        self._waiting: list[NDArray[Any]] = []
        self._waiting_count = 0

    def add(self, lives: Any) -> None:
        """Count a mapping of arrays, named as in a result."""
        failed = lives["status"] == Status.FAILED
        self.statuses += np.bincount(lives["status"].astype(int), minlength=len(Status))
        self.modes += np.bincount(lives["failure_mode"][failed].astype(int), minlength=len(self.modes))
        if "averaging_risk" in lives:
            self.worst_risk = np.fmax.reduce(lives["averaging_risk"], initial=self.worst_risk)
            self._doubtful += int(np.sum(lives["averaging_risk"] > DOUBTFUL))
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
        self._times, self._counts, self._waiting, self._waiting_count = new, counts, [], 0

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
