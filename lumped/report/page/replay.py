"""The one life whose trajectory a page draws: as it was kept, or else run again."""

import math
import warnings

import numpy as np
import xarray as xr

from ...errors import ModelError, ModelWarning
from ...results import Status
from ...results.statistics import has_lives
from ...runs.run import Options
from ...runs.time_limit import lives_within
from ..summary import Summary

REPLAY_SECONDS = 10.0  # as long as a reader would wait for two plots


def trajectory(summary: Summary) -> xr.Dataset | str:
    """The median life, or the first if no lives were kept. Where there is none, the reason."""
    kept = _median_life(summary.result) if has_lives(summary.result) else None
    options = summary.options
    if kept is not None and "phi" in kept and "point" in kept["phi"].dims:
        return kept.isel(point=np.isfinite(kept["time"].values))  # a sweep pads the shorter ones
    if options.method != "averaged":
        return f"The {options.method} method is too slow to replay one here."
    if summary.study is None:
        return f"None can be replayed. {summary.why_no_study}"
    sample = 0 if kept is None else int(kept.coords.get("sample", 0))
    try:
        again = Options(1, options.seed, "averaged", options.rtol, "trajectory")
        with warnings.catch_warnings(action="ignore", category=ModelWarning):  # the page gives them
            lives = lives_within(REPLAY_SECONDS, summary.study, again, range(sample, sample + 1))
    except ModelError as error:
        return f"None can be replayed. {error}"
    if lives is None:
        return f"Replaying one took over {REPLAY_SECONDS:g} seconds, and was given up."
    life = lives.isel(sample=0)
    if life["status"] == Status.SOLVER_ERROR or (kept is not None and not _same(life, kept, again.rtol)):
        return "A replay did not give the recorded life, so it is not shown."
    return life


def with_record(life: xr.Dataset, result: xr.Dataset) -> xr.Dataset:
    """A replayed life with the result's record, from which a plot of the network takes its geometry."""
    records = [name for name in ("study_record", "study_point", "study_models") if name in result]
    return life.assign({name: result[name].variable for name in records}).assign_attrs(result.attrs)


def _median_life(result: xr.Dataset) -> xr.Dataset:
    if "sample" not in result["status"].dims:
        return result
    status = result["status"].values
    valid = np.flatnonzero(status < Status.SOLVER_ERROR)
    by_life = valid[np.lexsort((status[valid], result["failure_time"].values[valid]))]
    return result.isel(sample=by_life[(len(by_life) - 1) // 2])


def _same(life: xr.Dataset, kept: xr.Dataset, rtol: float) -> bool:
    def ending(one: xr.Dataset) -> tuple[int, str | None]:
        mode = one["failure_mode"]
        labels = mode.attrs.get("labels") or one["spring"].values
        return int(one["status"]), labels[int(mode)] if mode >= 0 else None

    # Loose, since another version of lumped may have taken other steps.
    close = math.isclose(life["failure_time"], kept["failure_time"], rel_tol=max(100 * rtol, 1e-3))
    return close and ending(life) == ending(kept)
