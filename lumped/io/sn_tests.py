"""S-N tests from a table. Whatever a header leaves in doubt is asked for, and not guessed."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import ModelError, number, show
from ..results.netcdf import PathLike
from . import cells
from .table import Table
from .table_file import read_table


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_STRESS_UNITS = _set("pa kpa mpa gpa psi ksi")
_PLAIN_UNITS = _STRESS_UNITS | _set("n/mm2 n/mm^2 n/mm\u00b2 n/m2 n/m^2 n/m\u00b2 n kn lbf m/m mm/mm in/in")
_AMPLITUDE = _set("amplitude amp stress strain load force s sa smax sigma \u03c3 \u03c3a")
_NOT_AMPLITUDE = _set("range delta \u03b4 \u03b4s \u03b4\u03c3 max smax maximum peak min minimum mean ratio")
_SCALED = _set("% percent pct microstrain millistrain \u00b5\u03b5 \u03bc\u03b5")
_CYCLES = _set("cycles cycle kilocycles kcycles megacycles life n nf reversals 2nf")
_OUTCOME = _set("runout runouts censored censor censoring suspended survived failed failure fracture broken")
_OUTCOME |= _set("event status outcome result")
_LOGARITHM = _set("log log10 ln lg logn logs")
_FACTORS = {"kilocycles": 1e3, "kcycles": 1e3, "thousands": 1e3, "thousand": 1e3, "megacycles": 1e6}
_FACTORS |= {"millions": 1e6, "million": 1e6, "reversals": 0.5, "2nf": 0.5}
_PLAIN_CYCLES = _CYCLES | _OUTCOME | _set("to of at in or number no count fatigue f")
# Words that say an outcome themselves, in a cell or as the header of a column of yes and no.
_RAN_OUT = _set("runout runouts ro censored right rightcensored suspended suspension survived survivor")
_RAN_OUT |= _set("unbroken nofailure notfailed durchläufer")
_FAILED = _set("failed failure fail fracture fractured broken broke bruch")


class SNTests(NamedTuple):
    amplitude: NDArray[Any]
    cycles: NDArray[Any]
    runout: NDArray[Any]
    label: str  # of the amplitudes, with their unit
    reading: str  # how the columns were understood, in words


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower()
    return re.findall(r"[^\W_]+|%", re.sub(r"run[\s_-]out", "runout", spaced))


def _label(table: Table, header: str) -> str:
    unit = table.units.get(header, "")
    return f"{header} [{unit}]" if unit and unit not in header else header


def _only(table: Table, found: list[str], what: str, option: str) -> str:
    if len(found) != 1:
        raise ModelError(
            f"{table.source} has {len(found) or 'no'} columns that look like {what}, among "
            f"{found or table.headers}. Name the right one with {option}."
        )
    return found[0]


def _positive(table: Table, header: str) -> NDArray[Any]:
    values = table.numbers(header)
    for i in np.flatnonzero(~(values > 0))[:1]:
        raise table.refusal(i, header, "Give a positive number, since the fit needs its logarithm.")
    return values


def _amplitude_factor(table: Table, header: str) -> float:
    words = set(_words(_label(table, header)))
    plain = table.units.get(header, "pa").lower() in _PLAIN_UNITS and not words & (_NOT_AMPLITUDE | _SCALED)
    if not plain or any(word.endswith(("max", "range")) for word in words):
        raise ModelError(
            f"{table.source}: the column {_label(table, header)!r} may not be a plain amplitude. Give "
            "--amplitude-factor: 0.5 for a range, 0.01 for strain in percent, or 1 to take it as it is."
        )
    return 1.0


def _cycles_factor(table: Table, header: str) -> float:
    words = _words(_label(table, header))
    if set(words) - _PLAIN_CYCLES - set(_FACTORS):
        raise ModelError(
            f"{table.source}: the unit of the column {_label(table, header)!r} is not clear. Give "
            "--cycles-factor: the cycles in one of its units, such as 1, 1000, or 0.5 for reversals."
        )
    return float(np.prod(list({_FACTORS[word] for word in words if word in _FACTORS})))


def _key(text: str) -> str:
    return "".join(_words(text))


def _outcomes(table: Table, header: str, runout_value: str | None) -> NDArray[Any]:
    texts = table.texts(header)
    keys = [_key(text) for text in texts]
    if runout_value is not None:
        marked = np.array([text.casefold() == runout_value.casefold() for text in texts])
        if len({text.casefold() for text in texts} - {runout_value.casefold()}) > 1:
            raise ModelError(
                f"{table.source}: the column {header!r} holds {show(sorted(set(texts)))}. Give it just "
                f"two values: {runout_value!r} for a run-out, and one other for a failure."
            )
        if not marked.any():
            raise ModelError(
                f"--runout-value is {runout_value!r}, which the column {header!r} never holds. If every "
                "coupon failed, give --all-failed."
            )
        return marked
    if set(keys) <= _RAN_OUT | _FAILED or (
        set(keys) & _RAN_OUT and set(keys) - _RAN_OUT == {""} and "" in texts
    ):
        return np.array([key in _RAN_OUT for key in keys])
    if None not in map(cells.flag, texts):
        if _key(header) in _RAN_OUT:
            return table.flags(header)
        if _key(header) in _FAILED and not any(map(cells.is_missing, texts)):  # a gap is no run-out
            return ~table.flags(header)
    raise ModelError(
        f"{table.source}: the column {header!r} holds {show(sorted(set(texts)))}, and it isn't clear "
        "which are the run-outs. Say which with --runout-value."
    )


def read_sn_tests(
    path: PathLike,
    *,
    amplitude: str | None = None,
    cycles: str | None = None,
    runout: str | None = None,
    runout_value: str | None = None,
    all_failed: bool = False,
    amplitude_factor: float | None = None,
    cycles_factor: float | None = None,
    sheet: str | None = None,
) -> SNTests:
    """The tests in a CSV, TSV or xlsx file. The options are those of `lumped fit`."""
    if all_failed and (runout, runout_value) != (None, None):
        raise ModelError("--all-failed says that there are no run-outs. Leave out --runout and its value.")
    table = read_table(path, sheet=sheet)
    words = {header: set(_words(header)) for header in table.headers}
    named = {"--amplitude": amplitude, "--cycles": cycles, "--runout": runout}
    amplitude, cycles, runout = (n if n is None else table.need(n, option) for option, n in named.items())
    taken = [header for header in (amplitude, cycles, runout) if header is not None]
    if len(set(taken)) < len(taken):
        raise ModelError(f"The columns {taken} are not all different. Name each column once.")
    others = [header for header in table.headers if header not in taken]

    if amplitude is None:
        found = [h for h in others if words[h] & (_AMPLITUDE | _STRESS_UNITS)]
        found = [h for h in found if not words[h] & _NOT_AMPLITUDE] or found
        amplitude = _only(table, found, "amplitudes", "--amplitude")
    if cycles is None:
        found = [h for h in others if words[h] & _CYCLES and h != amplitude]
        cycles = _only(table, found, "cycles", "--cycles")
    for header in (amplitude, cycles):
        if set(_words(_label(table, header))) & _LOGARITHM:
            raise ModelError(f"{table.source}: {header!r} holds logarithms. Give the values themselves.")
    others = [header for header in others if header not in (amplitude, cycles)]
    if runout is None and others and not all_failed:  # any other column might mark run-outs
        telling = _RAN_OUT | _FAILED
        found = [h for h in others if words[h] & _OUTCOME or telling & set(map(_key, table.texts(h)))]
        runout = _only(table, found, "outcomes", "--runout, or give --all-failed")
    if runout is None and runout_value is not None:
        raise ModelError(f"--runout-value is given, but {table.source} has no column of outcomes. Add one.")

    if amplitude_factor is None:
        amplitude_factor = _amplitude_factor(table, amplitude)
    if cycles_factor is None:
        cycles_factor = _cycles_factor(table, cycles)
    numeric = table.only([amplitude, cycles])
    amplitudes = _positive(numeric, amplitude) * number("--amplitude-factor", amplitude_factor, "positive")
    counts = _positive(numeric, cycles) * number("--cycles-factor", cycles_factor, "positive")
    flags = np.zeros(len(table), bool) if runout is None else _outcomes(table, runout, runout_value)
    longest = counts == counts.max()
    if runout is None and not all_failed and longest.sum() > 1:
        raise ModelError(
            f"{table.source} has {longest.sum()} tests that end at {counts.max():g} cycles, as run-outs "
            "would, but no column of outcomes. Add one, or give --all-failed."
        )
    label, life = (
        _label(table, header) + (f" x {factor:g}" if factor != 1 else "")
        for header, factor in ((amplitude, amplitude_factor), (cycles, cycles_factor))
    )
    outcome = "all taken as failures" if runout is None else f"run-outs from {runout}"
    reading = f"Amplitudes (not ranges) from {label}; cycles (not reversals) from {life}; {outcome}."
    return SNTests(amplitudes, counts, flags, label, reading)
