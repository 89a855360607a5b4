"""What `lumped check` finds in a study, for a run's summary and the top of its report."""

import json
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import xarray as xr

from ..analysis import survey
from ..errors import AveragingWarning, ModelError, ModelWarning
from ..results import statistics
from ..results.softening import COMPARED, SofteningWarning
from ..results.statistics import SmallSampleWarning
from ..runs import Study
from . import findings

# What stands in place of "never fails", which such a model can't show.
UNRESTRAINED = "There is no life to give: no damage grows, but the model is a mechanism, or lacks a support."
ONE_OF_MANY = "This is one life of a study whose initial damage varies. Others will differ."
_ATTRIBUTE = "warnings"


class Review(NamedTuple):
    findings: list[str]
    moves_freely: bool = False


def review(study: Study, summary: xr.Dataset) -> Review:
    """`summary` has the statistics of that study's lives."""
    bands = survey.bands(study)
    found = []
    try:
        modes = survey.modes(study.system, bands)
    except ModelError as error:
        found.append(f"The natural frequencies were not checked. {error}")
        modes = survey.NO_MODES
    found += findings.of_model(study.system, study.load, modes)
    found += findings.of_resonance(modes, bands)
    try:
        if (strains := survey.strains(study, modes.omega)) is not None:
            found += findings.of_strains(study.system, strains)
    except ModelError as error:
        found.append(f"The strains were not checked. {error}")
    found += findings.of_lives(study, summary, modes.moves_freely)
    return Review(found, modes.moves_freely)


def quiet_statistics(runs: xr.Dataset) -> xr.Dataset:
    """Without the warnings that the run has given, or that the summary shows in its place."""
    with warnings.catch_warnings():
        for category in (AveragingWarning, SmallSampleWarning):
            warnings.simplefilter("ignore", category)
        return statistics(runs)


@contextmanager
def noting(given: list[Warning]) -> Iterator[None]:
    """Add each warning to `given`, and still show it."""
    show = warnings.showwarning

    def note(message: Warning | str, category: type[Warning], *where: object, **more: object) -> None:
        given.append(message if isinstance(message, Warning) else category(message))
        show(message, category, *where, **more)  # type: ignore[arg-type]

    warnings.showwarning = note
    try:
        yield
    finally:
        warnings.showwarning = show


def keep_warnings(result: xr.Dataset, given: list[Warning]) -> None:
    """A warning about a file can't be found again from the recorded study, so the result keeps it."""
    of_input = (
        one for one in given if isinstance(one, ModelWarning) and not isinstance(one, SofteningWarning)
    )
    if texts := list(dict.fromkeys(map(str, of_input))):
        result.attrs[_ATTRIBUTE] = json.dumps(texts)


def kept_warnings(result: xr.Dataset) -> list[str]:
    try:
        return [str(text) for text in json.loads(result.attrs.get(_ATTRIBUTE, "[]"))]
    except (ValueError, TypeError):  # a user's own attribute of that name
        return []


def softens(law: dict[str, Any]) -> bool:
    """Whether any law in a study's record changes a stiffness."""
    return any(one.get("softening", True) for one in law.get("materials", {"": law}).values())


def softening_text(law: dict[str, Any], summary: xr.Dataset, time_text: Callable[[float], str]) -> str:
    """Whether softening is on, and the life without it."""
    if not softens(law):
        return "off"
    life = float(summary["unsoftened_life"]) if "unsoftened_life" in summary else math.nan
    if math.isnan(life):
        return "on. The life without it was not computed"
    count = int(summary["valid_lives"])
    about = "about " * (count > COMPARED)
    text = about + time_text(life) if math.isfinite(life) else "longer than the run"
    return f"on. Without it, the {'median ' * (count > 1)}life is {text}"
