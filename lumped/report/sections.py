"""The sections about one study: where it fails, when, how, and the ranked springs."""

import math
from functools import partial

import numpy as np
import xarray as xr

from .. import plot
from ..results import Status
from .case import Case
from .page_parts import HALF, WIDE, Picture, Section, Table, picture
from .words import between, counted, figure, life, percent, short

_MOST_SPRINGS = 15


def of_case(case: Case) -> list[Section]:
    if not case.count:
        return []
    return [_network(case), _distribution(case), _trajectories(case), _ranking(case)]


def _network(case: Case) -> Section:
    model = case.tables["model"]
    shown = case.summary
    shading = "how often each spring is the first to fail"
    if (case.single or not case.ranked) and case.trajectory is not None:
        shown = case.with_record(case.trajectory)
        shading = f"each spring's damage at the end of {_which(case)}; 1 is failure"
    if "matrices" in model:
        caption = f"This model has matrices and no geometry. The bars show {shading}."
    else:
        dashed = " Dashed springs cannot be damaged." * (len(case.wearing) < len(model["springs"]))
        caption = f"Colour and thickness show {shading}.{dashed}"
    return Section("Where it fails", [picture(partial(plot.network, shown), caption)])


def _interval(case: Case) -> str:
    return f"{percent(case.summary.attrs['confidence'])} interval"


def _distribution(case: Case) -> Section:
    title = "When it fails"
    verb = "collapsed" if case.collapses else "failed"
    if case.single:
        why = "There is one life" if case.count == 1 else "Every life starts from the same damage"
        return Section(title, [f"{why}, so there is no distribution to draw."])
    if not case.fails:
        bound = 1 - ((1 - case.summary.attrs["confidence"]) / 2) ** (1 / case.count)  # Clopper and Pearson's
        text = f"No life {verb}, so there is no distribution to draw. The {_interval(case)} of the share that"
        return Section(title, [f"{text} would is 0% to {percent(bound)}."])
    rows = []
    for share in case.quantiles[:: -(-len(case.quantiles) // _MOST_SPRINGS)]:
        time, early, late = (case.life(share, end) for end in ("", "_low", "_high"))
        bounds = between(early, late, partial(figure, digits=4))
        cycles = case.cycles(time)
        if not case.known(share):
            rows.append([percent(share), "too few lives", bounds, ""])
            continue
        rows.append(
            [percent(share), life(time, 4), bounds, figure(cycles, 4) if math.isfinite(cycles) else ""]
        )
    note = "An interval shows the uncertainty from sampling alone, not that of the model or its inputs."
    parts: list[Picture | Table | str] = [
        Table([f"Share {verb}", "By time", _interval(case), "Cycles"], rows, note)
    ]
    if case.has_lives:
        parts[:0] = [
            picture(
                partial(plot.cdf, case.result), f"The share of lives that have {verb} by each time.", HALF
            ),
            picture(
                partial(plot.cdf, case.result, paper="weibull"),
                "The same on Weibull paper, which spreads out the early failures.",
                HALF,
            ),
        ]
    elif any(math.isfinite(case.life(share)) for share in case.quantiles):
        caption = "This result kept only these points. Bars are those intervals that have two ends."
        parts.insert(0, picture(partial(plot.cdf, case.summary), caption, (WIDE[0], 2.3)))
    return Section(title, parts)


def _which(case: Case) -> str:
    return "the life" if case.single else "the median life" if case.has_lives else "the first life drawn"


def _wearing(case: Case, one: xr.Dataset) -> xr.Dataset:
    """Without dampers and the like, or the springs of a sweep's other points."""
    chosen = [name in case.wearing for name in np.atleast_1d(one["spring"].values)]
    return one.isel(spring=chosen) if any(chosen) and not all(chosen) else one


def _trajectories(case: Case) -> Section:
    title = "How the damage grows"
    one = case.trajectory
    if one is None:
        return Section(title, [case.why_no_trajectory])
    one = _wearing(case, one)
    number = "" if case.single or "sample" not in one.coords else f" (sample {int(one['sample']):,})"
    source = ", replayed from the recorded study" if case.replayed else ""
    damage = f"Each spring's damage through {_which(case)}{number}{source}. A spring fails at 1."
    strain = "Each spring's strain amplitude through the same life."
    unbounded = one["status"] == Status.FAILED and one.sizes["point"] > 2  # as the last strain may be
    one_but_last = one.isel(point=slice(-1)) if unbounded else one
    names = np.atleast_1d(one["spring"].values)
    size = HALF if len(names) <= 6 and max(map(len, names)) <= 20 else (WIDE[0], 2.6)  # room for the key
    return Section(
        title,
        [
            picture(partial(plot.trajectory, one), damage, size),
            picture(partial(plot.trajectory, one_but_last, variable="strain_amplitude"), strain, size),
        ],
    )


def _ranking(case: Case) -> Section:
    parts: list[Table | str] = []
    if case.ranked and not case.single:
        parts.append(_by_chance(case))
    elif case.trajectory is not None:
        parts.append(_by_damage(case, _wearing(case, case.trajectory)))
    else:
        parts += [f"{short(case.names[i])} fails first." for i in case.ranked] or ["No spring failed."]
    if "failure_sequence" in case.summary and case.ranked and not case.single:
        parts.append(_orders(case))
    return Section("Springs at risk", parts)


def _by_chance(case: Case) -> Table:
    low, high = (case.summary[f"failure_probability{end}"].values for end in ("_low", "_high"))
    shown = case.ranked[:_MOST_SPRINGS]
    rest = case.ranked[_MOST_SPRINGS:]
    rows = [
        [short(case.names[i]), percent(case.chance[i]), f"{percent(low[i])} to {percent(high[i])}"]
        for i in shown
    ]
    if rest:
        rows.append([f"{len(rest):,} more, together", percent(case.chance[rest].sum()), ""])
    notes = []
    if never := [i for i in np.flatnonzero(case.chance == 0) if case.names[i] in case.wearing]:
        notes.append(
            f"For the {counted(len(never), 'spring')} that never failed first, the interval is 0% to "
            f"{percent(high[never[0]])}{' each' * (len(never) > 1)}."
        )
    if math.isfinite(case["S"]):
        notes.append(
            f"The scatter in place is S = {figure(case['S'])}: 0 means always the same spring, 0.5 an even "
            "chance of two, and 0.71 anywhere."
        )
    headers = ["Spring", "Fails first", _interval(case)]
    return Table(headers, rows, " ".join(notes), bars=case.chance[shown].tolist())


def _by_damage(case: Case, one: xr.Dataset) -> Table:
    def by_spring(values: xr.DataArray) -> np.ndarray:
        return np.atleast_1d(values.values)

    names, start, end = by_spring(one["spring"]), *(by_spring(one["phi"].isel(point=i)) for i in (0, -1))
    strain = by_spring(one["strain_amplitude"].isel(point=0))
    fails = by_spring(one["spring_failure_time"]) if "spring_failure_time" in one else np.zeros(len(names))
    order = np.lexsort((-strain, -end, fails)).tolist()
    shown = order[:_MOST_SPRINGS]
    headers = ["Spring", "Damage at the end", "At the start", "Strain amplitude at the start"]
    rows = [[short(names[i]), figure(end[i]), figure(start[i]), figure(strain[i])] for i in shown]
    if "spring_failure_time" in one:
        headers.append("Fails at time")
        rows = [
            [*row, figure(fails[i], 5) if np.isfinite(fails[i]) else ""]
            for row, i in zip(rows, shown, strict=True)
        ]
    which = (
        f"The {len(shown)} most damaged of {len(order):,} springs" if order[_MOST_SPRINGS:] else "The springs"
    )
    return Table(headers, rows, f"{which} in {_which(case)}.", bars=end[shown].tolist())


def _orders(case: Case) -> Table:
    columns = [case.summary[f"sequence_probability{end}"].values for end in ("", "_low", "_high")]
    rows = [
        [short(order, 200), percent(share), f"{percent(low)} to {percent(high)}"]
        for order, share, low, high in zip(case.summary["failure_sequence"].values, *columns, strict=True)
        if order
    ]
    reserve = float(case.summary["reserve_quantile"].loc[case.middle])
    at = "median" if case.middle == 0.5 else f"{percent(case.middle)} quantile of the"
    note = f"The commonest orders. The {at} time from the first failure to collapse: {life(reserve)}."
    return Table(["Order of failures", "Share of lives", _interval(case)], rows, note)
