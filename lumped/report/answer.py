"""The sentences that open a report: life, scatter, place, and whether averaging held."""

import json
import math
from typing import NamedTuple

import numpy as np

from ..results.estimates import beyond_sample
from ..results.softening import MOST_GAIN
from ..results.statistics import UNSETTLED
from ..results.tally import DOUBTFUL
from .case import Case
from .facts import remedy
from .findings import of_softening
from .review import ONE_OF_MANY, UNRESTRAINED, kept_warnings, softening_text, softens
from .swept_result import Sweep
from .words import counted, figure, life, lives, percent, quoted, short


class Verdict(NamedTuple):
    level: str  # "held", "unknown" or "doubt"
    heading: str
    text: str


_OUTDATED = (
    "This result is from lumped 0.1.0, which could miss a resonance under a random or swept load, and so "
    "overstate a life many times. Run the study again."
)
_NOT_USED = Verdict("held", "Averaging was not used.", "Every cycle was followed.")


class Answer(NamedTuple):
    sentences: list[str]
    figures: list[tuple[str, str, str]]  # a label, a value, and a line below it
    verdict: Verdict
    cautions: list[str]


def of_case(case: Case) -> Answer:
    errors = int(case["solver_errors"])
    cautions = [_left_out(errors, case.count)] if errors and case.count else []
    verdict = averaging(case)
    if not case.count:
        return Answer(
            [f"There is no answer: the solver could finish none of {lives(errors)}."], [], verdict, []
        )
    cautions += _findings(case)
    if case.unrestrained:
        return Answer([UNRESTRAINED], [], verdict, cautions)
    if case.count == 1 and case.varies:
        cautions.append(ONE_OF_MANY)
    sentences = [_how_long(case), _survivors(case), _where(case), _softening(case)]
    return Answer([text for text in sentences if text], _figures(case), verdict, cautions)


def _findings(case: Case) -> list[str]:
    found = [*of_softening(case.summary), *kept_warnings(case.result), *case.review.findings]
    return [_OUTDATED] * case.may_miss_resonances + found


def _softening(case: Case) -> str:
    return f"Softening is {softening_text(case.tables['law'], case.summary, figure)}."


def _left_out(errors: int, valid: int) -> str:
    return f"The solver could not finish {errors:,} of {lives(errors + valid)}. The figures leave them out."


def _time(case: Case, time: float) -> str:
    cycles = case.cycles(time)
    return f"time {figure(time)}" + (f" ({figure(cycles)} cycles)" if math.isfinite(cycles) else "")


def _horizon(case: Case) -> str:
    return "the horizon" + (f" at {_time(case, case.horizon)}" if math.isfinite(case.horizon) else "")


def _how_long(case: Case) -> str:
    verb = "collapse" if case.collapses else "fail"
    if case.single:
        if case.fails:
            return f"The structure {verb}s at {_time(case, case.life(case.middle))}."
        if case["runout_share"]:
            return f"The structure has not {verb.removesuffix('e')}ed by {_horizon(case)}."
        return f"The structure never {verb}s: its damage stops growing."
    if not case.fails:
        return f"None of {lives(case.count)} ends in {'collapse' if case.collapses else 'failure'}."
    known = [share for share in case.quantiles if math.isfinite(case.life(share)) and case.known(share)]
    failed = percent(round(case.count * (1 - case["runout_share"] - case["arrest_share"])) / case.count)
    if case.middle not in known:
        first = f", and the first {percent(known[0])} by {_time(case, case.life(known[0]))}" if known else ""
        return f"Of {lives(case.count)}, {failed} {verb}{first}."
    share = "Half" if case.middle == 0.5 else percent(case.middle)
    text = f"{share} of such structures {verb} by {_time(case, case.life(case.middle))}"
    if known[0] < case.middle < known[-1]:
        early = case.life(known[0])
        late = case.life(known[-1])
        digits = next((n for n in (3, 4, 5) if figure(early, n) != figure(late, n)), 6)
        between = f"between {figure(early, digits)} and {figure(late, digits)}"
        return f"{text}, and {percent(known[-1] - known[0])} {between}."
    others = [f", and {percent(q)} by {figure(case.life(q))}" for q in {known[0], known[-1]} - {case.middle}]
    return f"{text}{''.join(others)}."


def _survivors(case: Case) -> str:
    if case.single:
        return ""
    kinds = (
        ("runout_share", f"outlast {_horizon(case)}"),
        ("arrest_share", "stop wearing, and last for ever"),
    )
    parts = [f"{'all' if case[k] == 1 else percent(case[k])} {does}" for k, does in kinds if case[k] > 0]
    text = "another " * case.fails + ", and ".join(parts)
    return f"{text[0].upper()}{text[1:]}." if parts else ""


def _where(case: Case) -> str:
    if not case.ranked:
        return ""
    first, *rest = case.ranked
    if case.single:
        return f"The first spring to fail is {quoted(case.names[first])}."
    share = f"{percent(case.chance[first])} of" if case.chance[first] < 1 else "each of"
    text = f"The spring {quoted(case.names[first])} fails first in {share} {lives(case.count)}"
    if rest:
        text += (
            f", {'' if rest[1:] else 'and '}{quoted(case.names[rest[0]])} in {percent(case.chance[rest[0]])}"
        )
    if rest[1:]:
        text += f", and {counted(len(rest) - 1, 'other')} in {percent(min(case.chance[rest[1:]].sum(), 1))}"
    return text + "."


def _figures(case: Case) -> list[tuple[str, str, str]]:
    def at(label: str, share: float) -> tuple[str, str, str]:
        cycles = case.cycles(case.life(share))
        return label, life(case.life(share)), f"{figure(cycles)} cycles" if math.isfinite(cycles) else ""

    if case.single:
        result = [at("Life", case.middle)]
    else:
        shares = filter(case.known, dict.fromkeys([case.middle, case.quantiles[0]]))
        result = [at("Median life" if q == 0.5 else f"{percent(q)} fail by", q) for q in shares]
        if math.isfinite(case["R"]) and case.known(0.05):
            result.append(("Scatter in life, R", figure(case["R"]), "(T95 - T5) / T50"))
    if math.isfinite(unsoftened := case["unsoftened_life"]):
        result.insert(1, ("Without softening", figure(unsoftened), "" if case.single else "median"))
    for i in case.ranked[:1]:
        below = "" if case.single else f"in {percent(case.chance[i])} of lives"
        result.append(("Fails first", short(case.names[i]), below))
    return result


def averaging(case: Case) -> Verdict:
    """NaN is never read as a small risk."""
    method = case.result.attrs.get("method", "averaged")
    worst = case["worst_averaging_risk"]
    if not case.count:
        return Verdict("unknown", "Averaging was not checked.", "There is no life to check.")
    if method == "coupled":
        return _NOT_USED
    if worst > DOUBTFUL:
        many = f"{percent(case['doubtful_share'])} of the lives may be wrong by over 1%, and at worst by"
        which = "The life may be wrong by up to" if case.single else many
        return Verdict(
            "doubt",
            "Averaging may not have held.",
            f"{which} {percent(worst)}, and may be too long. {UNSETTLED} {remedy(case.tables, method)}",
        )
    if case.collapses and case.ranked:
        text = "It held between failures, but the jolt when a spring fails is left out, and may shorten life."
        return Verdict("unknown", "Averaging was checked in part.", text)
    if math.isnan(worst):
        return Verdict("unknown", "Averaging was not checked.", "This result holds no estimate of its risk.")
    if not worst and not softens(case.tables["law"]):
        return Verdict("held", "Averaging held.", "Nothing softens, and the vibration has time to settle.")
    if not case.fails:
        return Verdict("held", "Averaging held.", "The vibration kept up with the damage throughout.")
    scope = "the life" if case.single else "any life"
    return Verdict("held", "Averaging held.", f"Its estimated error is {_at_most(worst)} of {scope}.")


def _at_most(risk: float) -> str:
    return f"at most {percent(risk)}" if risk >= 1e-6 else "under 0.0001%"


def of_sweep(sweep: Sweep, shown: Case) -> Answer:
    ran = int(sweep.ran.sum())
    finite = sweep.order[np.isfinite(sweep.lives[sweep.order])]
    sentences = []
    figures = []
    if len(finite):
        shortest, longest = (f"{figure(sweep.lives[i])} (at {sweep.where(i)})" for i in finite[[0, -1]])
        over = f"{len(finite):,} of {ran:,} points" if len(finite) < ran else counted(ran, "point")
        span = f"runs from time {shortest} to {longest}" if len(finite) > 1 else f"is time {shortest}"
        sentences.append(f"Over {over}, the {sweep.life_name} {span}.")
        figures.append(
            (f"Shortest {sweep.life_name}", figure(sweep.lives[finite[0]]), sweep.where(finite[0]))
        )
    if ran > 1:
        last = sweep.order[-1]
        figures.append((f"Longest {sweep.life_name}", life(sweep.lives[last]), sweep.where(last)))
    for chosen, state in ((np.isnan, "lies beyond the horizon"), (np.isinf, "has no end, as damage stops")):
        if count := int(chosen(sweep.lives[sweep.ran]).sum()):
            sentences.append(f"At {counted(count, 'point')} the {sweep.life_name} {state}.")
    scatter = sweep["R"][np.isfinite(sweep["R"]) & ~beyond_sample(0.05, sweep["valid_lives"])]
    if scatter.any():
        span = " to ".join(dict.fromkeys(figure(value, 2) for value in (scatter.min(), scatter.max())))
        sentences.append(f"The scatter in life, R, is {span}.")
        figures.append(("Scatter in life, R", span, "(T95 - T5) / T50"))
    wins = np.bincount(sweep.chance.argmax(axis=1)[sweep.chance.any(axis=1)], minlength=1)
    if leaders := [i for i in np.argsort(-wins, kind="stable") if wins[i]]:
        name = sweep.names[leaders[0]]
        where = f"at {wins.max():,} of {counted(ran, 'point')}"
        second = "".join(f", and {quoted(sweep.names[i])} at {wins[i]:,}" for i in leaders[1:2])
        sentences.append(f"The spring {quoted(name)} is the likeliest to fail first {where}{second}.")
        figures.append(("Likeliest to fail first", short(name), where))
    cautions = []
    if ran < len(sweep):
        cautions.append(
            f"{len(sweep) - ran:,} of {len(sweep):,} points could not be computed, and are left out."
        )
    if errors := int(sweep["solver_errors"][sweep.ran].sum()):
        cautions.append(_left_out(errors, int(sweep["valid_lives"].sum())))
    if doubled := int(np.sum(sweep["softening_gain"] > MOST_GAIN)):
        worst = int(np.nanargmax(sweep["softening_gain"]))
        told = "".join(of_softening(sweep.case(worst).summary))
        where = f"At {counted(doubled, 'point')} softening more than doubles a life"
        cautions.append(f"{where}, most of all at {sweep.where(worst)}. {told}")
    cautions += [_OUTDATED] * shown.may_miss_resonances + kept_warnings(sweep.result)
    cautions += [f"At the point shown below: {text}" for text in shown.review.findings]
    return Answer(sentences, figures, _swept_averaging(sweep), cautions)


def _swept_averaging(sweep: Sweep) -> Verdict:
    method = sweep.result.attrs.get("method", "averaged")
    risk = sweep["worst_averaging_risk"][sweep.ran]
    if method == "coupled":
        return _NOT_USED
    tables = [json.loads(text) for text in sweep["study_point"][sweep.ran]]
    collapses = np.array([point["run"]["until"] == "collapse" for point in tables])
    doubtful = risk > DOUBTFUL
    unknown = (np.isnan(risk) | (collapses & sweep.chance[sweep.ran].any(axis=1))) & ~doubtful
    unchecked = (
        f"At {unknown.sum():,} of {counted(len(risk), 'point')} its risk is not estimated in full, "
        "as when a run goes on to collapse."
    ) * bool(unknown.any())
    if doubtful.any():
        advice = remedy(tables[np.nanargmax(risk)], method)
        text = (
            f"At {doubtful.sum():,} of {counted(len(risk), 'point')}, lives may be wrong by over 1%, and at "
            f"worst by {percent(np.nanmax(risk))}, and may be too long. {advice} {unchecked}"
        )
        return Verdict("doubt", "Averaging may not have held.", text.strip())
    if unknown.any():
        return Verdict("unknown", "Averaging was not fully checked.", unchecked)
    return Verdict("held", "Averaging held.", f"Its estimated error is {_at_most(risk.max())} of any life.")
