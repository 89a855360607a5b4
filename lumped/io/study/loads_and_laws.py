"""Loads and laws from the [load] and [law] tables of a study file."""

import math
from contextlib import suppress
from typing import Any

from ...errors import ModelError, choice, number, suggestion
from ...laws import Basquin, PowerLaw
from ...loads import Harmonic, Load, Periodic, Random, Schedule, SineSweep
from . import study_schema as schema

# A kind's table, its class, and the key that gives it away where `kind` is left out.
_LOADS: dict[str, tuple[type[schema.Table], Any, tuple[str, ...]]] = {
    "schedule": (schema.ScheduleLoad, Schedule, ("blocks",)),
    "random": (schema.RandomLoad, Random, ("psd",)),
    "periodic": (schema.PeriodicLoad, Periodic, ("harmonics", "samples")),
    "sine_sweep": (schema.SweepLoad, SineSweep, ("scale",)),
    "harmonic": (schema.HarmonicLoad, Harmonic, ()),
}
_LAWS: dict[str, tuple[type[schema.Table], Any]] = {
    "power": (schema.PowerLaw, PowerLaw),
    "basquin": (schema.BasquinLaw, Basquin),
}


def _amplitudes(value: Any) -> Any:
    """TOML has no complex numbers, so they are written as text: "0.3+0.4j"."""
    if isinstance(value, dict):
        return {key: _amplitudes(part) for key, part in value.items()}
    if isinstance(value, list):
        return [_amplitudes(part) for part in value]
    if isinstance(value, str):
        with suppress(ValueError):
            return complex(value.replace(" ", ""))
    return value


def _check_spelling(table: dict[str, Any], kinds: dict[str, Any], where: str) -> None:
    """A misspelt key would point to the wrong kind, so it is first compared with the keys of all."""
    known = dict.fromkeys(key for keys, *_ in kinds.values() for key in keys.model_fields)
    for key in [key for key in table if key not in known and "kind" not in table]:
        raise ModelError(f"In [{where}], the key {key!r} is not known. {suggestion(key, known)}")


def _built(build: Any, arguments: dict[str, Any], where: str) -> Any:
    try:
        return build(**arguments)
    except ModelError as error:
        if "." in where:  # one of several blocks or materials
            raise ModelError(f"In [{where}]: {error}") from None
        raise


def _orders(harmonics: dict[str, Any], where: str) -> dict[Any, Any]:
    result = {int(order) if order.isdecimal() else order: forces for order, forces in harmonics.items()}
    if len(result) < len(harmonics):
        raise ModelError(f"{where}.harmonics has the orders {list(harmonics)}. Give each order once.")
    return result


def _load_kind(table: dict[str, Any], where: str) -> str:
    if "kind" in table:
        return choice(f"{where}.kind", table["kind"], _LOADS)
    plain = "sine_sweep" if isinstance(table.get("omega", table.get("hz")), list) else "harmonic"
    return next((kind for kind, (*_, keys) in _LOADS.items() if table.keys() & keys), plain)


def load_from(table: dict[str, Any], where: str = "load") -> Load:
    _check_spelling(table, _LOADS, where)
    if isinstance(table.get("samples"), int | float):
        raise ModelError(f"{where}.samples is {table['samples']}. The number of lives belongs in [run].")
    keys, build, _ = _LOADS[_load_kind(table, where)]
    arguments = schema.validate(keys, table, where).given("kind")
    for key in arguments.keys() & {"force", "motion", "acceleration", "unbalance", "harmonics"}:
        arguments[key] = _amplitudes(arguments[key])
    if "harmonics" in arguments:
        arguments["harmonics"] = _orders(arguments["harmonics"], where)
    if "blocks" in arguments:
        arguments["blocks"] = [
            _block(b, f"{where}.blocks[{i}]") for i, b in enumerate(table["blocks"], start=1)
        ]
    return _built(build, arguments, where)


def _block(table: dict[str, Any], where: str) -> Any:
    if _load_kind(table, where) == "sine_sweep":
        return load_from(table, where)
    lengths = table.keys() & {"duration", "cycles"}
    if len(lengths) != 1:
        raise ModelError(f"{where} has {len(lengths)} of the keys 'duration' and 'cycles'. Give one.")
    length = schema.validate(schema.BlockLength, {key: table[key] for key in lengths}, where)
    load = load_from({key: value for key, value in table.items() if key not in lengths}, where)
    if length.cycles is None or length.cycles == math.inf:
        return load, length.cycles or length.duration
    return load, load.time_of(number(f"{where}.cycles", length.cycles, "positive"))


def law_from(table: dict[str, Any], where: str = "law") -> Any:
    if "materials" in table and where == "law":
        materials = schema.validate(schema.Materials, table, where).materials
        return {name: law_from(one, f"law.materials.{name}") for name, one in materials.items()}
    _check_spelling(table, _LAWS, where)
    keys, build = _LAWS[
        choice(f"{where}.kind", table.get("kind", "basquin" if "exponent" in table else "power"), _LAWS)
    ]
    return _built(build, schema.validate(keys, table, where).given("kind"), where)
