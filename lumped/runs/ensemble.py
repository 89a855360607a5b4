"""One life, or many."""

import math
import warnings
from contextlib import closing
from typing import Any

import numpy as np
import xarray as xr

from ..averaging import Arrays, Averaged, Watcher
from ..coupled import Coupled, Hybrid
from ..errors import ModelError, SolverWarning, choice, number, require_memory, show, whole
from ..results import Status, dataset
from ..results.statistics import CONFIDENCE, QUANTILES, summarise, warn_of_risk
from ..results.tally import Tally
from .parallel import in_threads, progress_bar, thread_count
from .record import record
from .study import Study

METHODS: dict[str, type[Averaged | Hybrid]] = {"averaged": Averaged, "hybrid": Hybrid, "coupled": Coupled}
KEEPS = ("statistics", "lives", "damage", "trajectory")
# Above this many lives, keep="statistics" rounds the failure times, so that memory stops growing.
EXACT_UP_TO = 2_000_000

_DIMS = {
    "phi_initial": ("spring",),
    "phi_final": ("spring",),
    "time": ("point",),
    "phi": ("point", "spring"),
    "strain_amplitude": ("point", "spring"),
}


def simulate(
    study: Study, *, sample: int = 0, seed: int = 0, method: str = "averaged", rtol: float = 1e-6
) -> xr.Dataset:
    """One life, with its trajectory from phi0 to its end.

    It is member `sample` of the ensemble with the same seed, method and tolerance, to the bit.
    """
    run = Run(study, seed, method, rtol, "trajectory")
    first = whole("sample", sample, 0)
    return run.gather(range(first, first + 1), 1, None).isel(sample=0)


def ensemble(
    study: Study,
    *,
    samples: int | None = None,
    seed: int = 0,
    method: str = "averaged",
    rtol: float = 1e-6,
    keep: str = "lives",
    threads: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Many lives of a study, each from its own initial damage.

    Parameters
    ----------
    samples
        How many lives. Not needed where phi0 is given outright.
    seed
        With a life's index and the springs' names, it fixes that life's draws. So a longer run
        extends a shorter one, and the number of threads changes no bit.
    method
        "averaged" is the fast one. "hybrid" follows each cycle only while averaging fails, and "coupled"
        follows them all.
    rtol
        The relative error to aim for in each life, from 1e-12 to 1e-2.
    keep
        "statistics" keeps no lives, in memory that doesn't grow with their number. "lives" keeps when
        and where each ended, "damage" adds its first and last phi, and "trajectory" adds the path.
    threads
        By default, one for each available core.
    progress
        By default a bar shows on long runs in a terminal or a notebook.
    """
    run = Run(study, seed, method, rtol, keep)
    if samples is None and study.initial.random:
        raise ModelError("phi0 is random, and samples isn't given. Say how many lives, as in samples=10_000.")
    count = (study.initial.rows or 1) if samples is None else whole("samples", samples, 1)
    return run.gather(range(count), thread_count(threads), progress)


class Run:
    """A study and checked options, which can compute any range of its lives."""

    def __init__(self, study: Study, seed: int, method: str, rtol: float, keep: str) -> None:
        if not isinstance(study, Study):
            raise ModelError(f"The study is {show(study)}. Give a lumped.Study(model, load, law, phi0).")
        if not 1e-12 <= number("rtol", rtol) <= 1e-2:
            raise ModelError(f"rtol is {rtol}. Give a tolerance from 1e-12 to 1e-2.")
        self.study, self.seed, self.keep = study, whole("seed", seed, 0), choice("keep", keep, KEEPS)
        self.options = {"seed": self.seed, "method": choice("method", method, METHODS), "rtol": float(rtol)}
        self.solver = METHODS[method](study.system, study.load, study.law, study.horizon, float(rtol))
        self.springs = len(study.system.springs)
        self.points = min(400, max(100, 1_000_000 // self.springs)) if keep == "trajectory" else 0

    def lives(self, samples: range, watcher: Watcher) -> Arrays:
        phi0 = self.study.initial.draw(self.seed, samples.start, samples.stop)
        return self.solver.run(phi0, watcher, self.keep in KEEPS[2:], self.points)

    def gather(self, samples: range, threads: int, progress: bool | None) -> xr.Dataset:
        rows = self.study.initial.rows
        if rows is not None and samples.stop > rows:
            raise ModelError(
                f"Sample {samples.stop - 1} is asked for, but phi0 has {rows} rows. Ask for fewer samples."
            )
        size = self._chunk(len(samples), threads)
        threads = min(threads, math.ceil(len(samples) / size))
        self._check_memory(len(samples), size, threads)
        # Compile here, where Ctrl-C can interrupt it.
        self.solver.prepare(self.study.initial.draw(self.seed, samples.start, samples[:8].stop), len(samples))

        tally, kept = Tally(self.springs, len(samples) > EXACT_UP_TO, timed=self.keep == "statistics"), {}
        chunks = (samples[i : i + size] for i in range(0, len(samples), size))

        def partly(done: float) -> None:
            bar.update(tally.statuses.sum() + done - bar.n)

        with (
            progress_bar(len(samples), "lives", progress) as bar,
            closing(in_threads(self.lives, chunks, threads, partly)) as answers,
        ):
            for chunk, lives in answers:
                tally.add(lives)
                if self.keep != "statistics":
                    for name, values in lives.items():
                        if name not in kept:
                            kept[name] = np.empty((len(samples), *values.shape[1:]), values.dtype)
                        kept[name][chunk.start - samples.start : chunk.stop - samples.start] = values
        warn_of_risk(tally.doubtful_share, tally.worst_risk, stacklevel=4)
        if errors := tally.statuses[Status.SOLVER_ERROR]:
            warnings.warn(
                f"The solver could not finish {errors} of {len(samples)} lives. They have status 3, and the "
                "statistics leave them out. Try another rtol, or more damping.",
                SolverWarning,
                stacklevel=3,
            )
        return self._result(samples, tally, kept)

    def _chunk(self, count: int, threads: int) -> int:
        """Enough lives to keep the lanes full and Python's share small, in arrays of modest size."""
        by_time = max(self.solver.chunk, 0.04 / self.solver.seconds_per_life)
        by_memory = 2e6 / (self.springs * max(1, self.points))
        return max(1, int(min(by_time, by_memory, math.ceil(count / threads))))

    def _check_memory(self, count: int, chunk: int, threads: int) -> None:
        arrays = 8.0 * self.springs * (2 * (self.keep in KEEPS[2:]) + 2 * self.points) + 8.0 * self.points
        kept = 0.0 if self.keep == "statistics" else count * (40 + arrays)
        working = self.solver.bytes_per_thread + chunk * 48.0 * self.springs * max(1, self.points)
        require_memory(
            f"Running {count:,} samples with keep={self.keep!r} on {threads} threads",
            kept + threads * working,
            "Ask for fewer samples or threads, or use keep='statistics'.",
        )

    def _result(self, samples: range, tally: Tally, kept: Arrays) -> xr.Dataset:
        variables, attrs = record(self.study)
        attrs = {**self.options, "samples": len(samples), **attrs}
        coords: dict[str, Any] = {"spring": self.study.system.springs}
        if self.keep == "statistics":
            summary = summarise(tally, np.array(QUANTILES), CONFIDENCE)
            coords["quantile"] = np.array(QUANTILES)
            return dataset(summary | variables, coords, attrs | {"confidence": CONFIDENCE})
        time = kept["failure_time"]
        kept = {"failure_time": time, "failure_cycles": time * self.study.load.hz} | kept
        lives = {name: (("sample", *_DIMS.get(name, ())), values) for name, values in kept.items()}
        return dataset(lives | variables, {"sample": np.arange(samples.start, samples.stop)} | coords, attrs)
