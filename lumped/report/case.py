"""One study's result, with the questions that a report asks of it."""

import json
import math
import warnings
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ..errors import ModelError, ModelWarning, show
from ..io.study.loads_and_laws import load_from
from ..io.study.recorded import recorded_tables, varies, wearing
from ..io.study.study_file import recorded_study
from ..loads import Load
from ..methods import Averaged
from ..results import Status
from ..results.estimates import beyond_sample
from ..runs.run import Options
from ..runs.time_limit import lives_within
from .review import Review, kept_warnings, quiet_statistics, review

REPLAY_SECONDS = 10.0
_LIVES = ("failure_time", "failure_mode", "status")
_ESTIMATES = ("life_quantile", "failure_probability", "R", "S", "runout_share", "arrest_share")
_STATISTICS = (
    "valid_lives",
    "solver_errors",
    *(n + end for n in _ESTIMATES for end in ("", "_low", "_high")),
)


def summarised(result: xr.Dataset) -> xr.Dataset:
    """The statistics, by quantile and spring even where a selection has left only one."""
    if not any(all(name in result for name in names) for names in (_LIVES, _STATISTICS)):
        raise ModelError(
            f"This result holds {show(list(result.data_vars))}, and no lives or their statistics. "
            "Give the whole of what lumped run, simulate, ensemble, statistics or sweep made."
        )
    if "seed" not in result.attrs:
        raise ModelError(
            "This result has lost the attributes that say how it was run. Give it as it was made."
        )
    summary = quiet_statistics(result)
    # An F-N curve, like ensembles joined by hand, records one study for lives that are of several.
    if "study_point" not in result and (summary["valid_lives"].ndim or "cycles_quantile" in result):
        raise ModelError(
            "This result does not record the study at each of its points. Make it with lumped.sweep, "
            "or draw an F-N curve with lumped.plot.fn_curve."
        )
    for dim in [dim for dim in ("quantile", "spring") if dim not in summary.dims]:
        wanted = ("quantile", "censored") if dim == "quantile" else ("failure_probability",)
        names = [str(name) for name in summary.data_vars if any(word in str(name) for word in wanted)]
        summary = summary.drop_vars([dim, *names]).merge(summary[names].expand_dims(dim), compat="override")
    return summary.drop_duplicates("quantile").sortby("quantile")


class Case:
    """An ensemble, one life, or one point of a sweep."""

    def __init__(self, result: xr.Dataset, summary: xr.Dataset) -> None:
        self.result = result
        self.summary = summary
        self.tables = recorded_tables(result)
        self.count = int(summary["valid_lives"])
        self.collapses = self.tables["run"].get("until") == "collapse"
        self.varies = varies(self.tables["phi0"])
        self.single = self.count == 1 or (self.count > 0 and not self.varies)  # then there is no scatter
        self.wearing = set(wearing(self.tables["model"]))
        self.has_lives = all(name in result for name in _LIVES)
        self.quantiles: list[float] = summary["quantile"].values.tolist()
        self.middle = min(self.quantiles, key=lambda share: abs(share - 0.5))
        self.chance = summary["failure_probability"].values
        self.names: list[str] = summary["spring"].values.tolist()
        self.ranked = [int(i) for i in np.argsort(-self.chance, kind="stable") if self.chance[i] > 0]

    def __getitem__(self, name: str) -> float:
        return float(self.summary[name]) if name in self.summary else math.nan

    def life(self, share: float, end: str = "") -> float:
        return float(self.summary[f"life_quantile{end}"].loc[share])

    @property
    def fails(self) -> bool:
        """Whether any life ends in a failure. On the way to collapse, a spring's alone is not enough."""
        return self.count * (1 - self["runout_share"] - self["arrest_share"]) > 0.5

    @cached_property
    def load(self) -> Load | None:
        with suppress(ModelError):  # a load of the author's own class
            return load_from(self.tables["load"])
        return None

    def cycles(self, time: float) -> float:
        if not math.isfinite(time):
            return time
        return math.nan if self.load is None else float(self.load.cycles(time))

    @property
    def horizon(self) -> float:
        run = self.tables["run"]
        ends = [math.inf]
        if self.load is not None:
            ends = [self.load.end, self.load.time_of(run["max_cycles"]) if "max_cycles" in run else math.inf]
        return float(min(run.get("max_time", math.inf), *ends))

    @cached_property
    def review(self) -> Review:
        """What `lumped check` finds in the recorded study, beside the warnings that the result kept."""
        found = Review([])
        with warnings.catch_warnings(record=True) as caught, suppress(ModelError):
            warnings.simplefilter("always", ModelWarning)
            study = recorded_study(self.result)
            Averaged(study.system, study.load, study.law, "first", math.inf, 1e-3).warn_of_units()
            found = review(study, self.summary)
        again = [str(one.message) for one in caught if issubclass(one.category, ModelWarning)]
        kept = kept_warnings(self.result)
        # The run's own copy of a warning may start with the name of a file.
        again = [text for text in again if not any(text in known for known in kept)]
        return found._replace(findings=list(dict.fromkeys([*again, *found.findings])))

    @property
    def unrestrained(self) -> bool:
        return self["arrest_share"] == 1 and self.review.moves_freely

    @property
    def may_miss_resonances(self) -> bool:
        load = json.dumps(self.tables["load"])
        over_frequency = '"sine_sweep"' in load or '"random"' in load
        return over_frequency and self.result.attrs.get("lumped_version") == "0.1.0"

    def known(self, share: float) -> bool:
        """Whether the lives are enough to show this quantile."""
        return self.single or not beyond_sample(share, self.count)

    @cached_property
    def typical(self) -> xr.Dataset | None:
        """The life of median length, if lives were kept."""
        if not self.has_lives or not self.count:
            return None
        if "sample" not in self.result["status"].dims:
            return self.result
        status = self.result["status"].values
        time = self.result["failure_time"].values
        valid = np.flatnonzero(status < Status.SOLVER_ERROR)
        return self.result.isel(sample=valid[np.lexsort((status[valid], time[valid]))[(len(valid) - 1) // 2]])

    @cached_property
    def _trajectory(self) -> xr.Dataset | str:
        kept = self.typical
        attrs = self.result.attrs
        if kept is not None and "phi" in kept and "point" in kept["phi"].dims:
            return kept.isel(point=np.isfinite(kept["time"].values))  # a sweep pads the shorter ones
        if not self.count:
            return "No life was finished."
        if attrs.get("method") != "averaged":
            return f"The {attrs.get('method')} method is too slow to replay one here."
        sample = 0 if kept is None else int(kept.coords.get("sample", 0))
        try:
            options = Options(1, attrs["seed"], "averaged", attrs["rtol"], "trajectory")
            with warnings.catch_warnings(action="ignore", category=ModelWarning):  # the page says it
                study = recorded_study(self.result)
                lives = lives_within(REPLAY_SECONDS, study, options, range(sample, sample + 1))
        except ModelError as error:
            return f"None can be replayed. {error}"
        if lives is None:
            return f"Replaying one took over {REPLAY_SECONDS:g} seconds, and was given up."
        life = lives.isel(sample=0)
        if life["status"] == Status.SOLVER_ERROR or (
            kept is not None and not _same(life, kept, options.rtol)
        ):
            return "A replay did not give the recorded life, so it is not shown."
        return life

    @property
    def trajectory(self) -> xr.Dataset | None:
        """The typical life, or else the first: as it was kept, or replayed from the recorded study."""
        return None if isinstance(self._trajectory, str) else self._trajectory

    @property
    def why_no_trajectory(self) -> str:
        return f"This result kept no trajectories. {self._trajectory}"

    @property
    def replayed(self) -> bool:
        return "phi" not in self.result

    def with_record(self, life: xr.Dataset) -> xr.Dataset:
        """A replayed life, which plots of the network can take."""
        records = [name for name in ("study_record", "study_point", "study_models") if name in self.result]
        return life.assign({name: self.result[name].variable for name in records}).assign_attrs(
            self.result.attrs
        )


def _same(life: xr.Dataset, kept: xr.Dataset, rtol: float) -> bool:
    def ending(one: xr.Dataset) -> Any:
        mode = one["failure_mode"]
        labels = mode.attrs.get("labels") or one["spring"].values
        return int(one["status"]), labels[int(mode)] if mode >= 0 else None

    times = float(life["failure_time"]), float(kept["failure_time"])
    return ending(life) == ending(kept) and math.isclose(*times, rel_tol=max(100 * rtol, 1e-3))
