"""Say how long a very long run will take, from the pace at which it is going."""

import math
import warnings
from time import monotonic

from tqdm import tqdm

from ..errors import SolverWarning
from ..reprs import TIME_UNITS

_LONG_SECONDS = 1800.0  # a wait that a user would want to be told of
_LAP_SECONDS = 1.5  # spans many chunks of ordinary lives, and still answers within seconds


class Pace:
    """Times the work in laps, and warns once. `runs` is how many ensembles there are to do."""

    def __init__(self) -> None:
        self.runs = 1
        self._done = 0.0
        self._lap_start: float | None = None
        self._lap_done = 0.0
        self._last_rate = math.inf
        self._warned = False

    def add(self, lives: int, samples: int) -> None:
        """Count finished lives of an ensemble of `samples`."""
        now = monotonic()
        self._done += lives / samples
        if self._lap_start is None:  # the clock starts here, since the first lives wait for the compiler
            self._lap_start = now
            return
        self._lap_done += lives / samples
        if self._warned or now - self._lap_start < _LAP_SECONDS:
            return
        rate = self._lap_done / (now - self._lap_start)
        # The faster of two laps, so that one pause raises no alarm.
        seconds = (self.runs - self._done) / max(rate, self._last_rate)
        self._last_rate = rate
        self._lap_start = now
        self._lap_done = 0.0
        if seconds > _LONG_SECONDS:
            self._warned = True
            self._warn(samples, seconds)

    def _warn(self, samples: int, seconds: float) -> None:
        unit = next(name for name, length in TIME_UNITS.items() if seconds >= 2 * length)
        points = f"{self.runs:,} points of " if self.runs > 1 else ""
        with tqdm.external_write_mode():  # takes the progress bar off the line
            warnings.warn(
                f"At this pace, {points}{samples:,} lives will take about {seconds / TIME_UNITS[unit]:,.0f} "
                f"more {unit}. If that is too long, stop the run and ask for fewer samples.",
                SolverWarning,
                stacklevel=6,
            )
