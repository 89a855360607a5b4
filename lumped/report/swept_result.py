"""A sweep's result, with the questions that a report asks of it."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..errors import ModelError
from ..plot.sweep_points import Points, middle
from . import words
from .case import Case


class Sweep:
    """Points are numbered in one flat order. `worst` is the one with the shortest life."""

    def __init__(self, result: xr.Dataset, summary: xr.Dataset) -> None:
        self.result = result
        self.summary = summary
        self.points = Points("sweep", summary, "life_quantile")
        lives, quantiles = self.points.estimates("life_quantile")
        self.quantile = quantiles[middle(quantiles)]
        self.lives = lives[0, :, middle(quantiles)]
        self.ran = self["valid_lives"] > 0
        if not self.ran.any():
            raise ModelError("No point of this sweep has a finished life. Its point_error says why.")
        self.chance = np.nan_to_num(self.points.values(summary["failure_probability"], "spring"))
        self.names: list[str] = summary["spring"].values.tolist()
        # Beyond the horizon (NaN) comes before never (inf), and of those, where more lives fail comes first.
        length = np.nan_to_num(self.lives, nan=np.finfo(float).max, posinf=np.inf)
        survive = self["runout_share"] + self["arrest_share"]
        self.order = np.lexsort((survive, length, ~self.ran))[: self.ran.sum()]
        self.worst = int(self.order[0])

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.points.values(self.summary[name]) if name in self.summary else np.full(len(self), np.nan)

    def __len__(self) -> int:
        return len(self.lives)

    def index(self, point: int) -> dict[str, int]:
        place = np.unravel_index(point, self.summary["valid_lives"].shape)
        return dict(zip(self.points.dims, map(int, place), strict=True))

    def case(self, point: int) -> Case:
        return Case(self.result.isel(self.index(point)), self.summary.isel(self.index(point)))

    def settings(self, point: int) -> dict[str, str]:
        names = self.points.varied or self.points.parameters
        return {
            words.short(name): words.given(self.points.parameters[name][point : point + 1].item())
            for name in names
        }

    def where(self, point: int) -> str:
        return words.listed([f"{name} = {value}" for name, value in self.settings(point).items()])

    @property
    def life_name(self) -> str:
        return "median life" if self.quantile == 0.5 else f"life at {words.percent(self.quantile)} failed"
