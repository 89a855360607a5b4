"""Loads and laws from the [load] and [law] tables of a study file."""

from contextlib import suppress
from typing import Any

from ..errors import ModelError, choice
from ..laws import Basquin, PowerLaw
from ..loads import Harmonic, Load, Periodic, Random, Schedule, SineSweep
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


def _load_kind(table: dict[str, Any], where: str) -> str:
    if "kind" in table:
        return choice(f"{where}.kind", table["kind"], _LOADS)
    plain = "sine_sweep" if isinstance(table.get("omega", table.get("hz")), list) else "harmonic"
    return next((kind for kind, (*_, keys) in _LOADS.items() if table.keys() & keys), plain)


def load_from(table: dict[str, Any], where: str = "load") -> Load:
    keys, build, _ = _LOADS[_load_kind(table, where)]
    arguments = schema.validate(keys, table, where).given("kind")
    for key in arguments.keys() & {"force", "motion", "acceleration", "unbalance", "harmonics"}:
        arguments[key] = _amplitudes(arguments[key])
    if "harmonics" in arguments:
        arguments["harmonics"] = {
            int(h) if h.isdecimal() else h: f for h, f in arguments["harmonics"].items()
        }
    if "blocks" in arguments:
        arguments["blocks"] = [
            _block(b, f"{where}.blocks[{i}]") for i, b in enumerate(table["blocks"], start=1)
        ]
    return build(**arguments)


def _block(table: dict[str, Any], where: str) -> Any:
    if _load_kind(table, where) == "sine_sweep":
        return load_from(table, where)
    lengths = table.keys() & {"duration", "cycles"}
    if len(lengths) != 1:
        raise ModelError(f"{where} has {len(lengths)} of the keys 'duration' and 'cycles'. Give one.")
    length = schema.validate(schema.BlockLength, {key: table[key] for key in lengths}, where)
    load = load_from({key: value for key, value in table.items() if key not in lengths}, where)
    return load, length.duration if length.cycles is None else load.time_of(length.cycles)


def law_from(table: dict[str, Any], where: str = "law") -> Any:
    if "materials" in table and where == "law":
        materials = schema.validate(schema.Materials, table, where).materials
        return {name: law_from(one, f"law.materials.{name}") for name, one in materials.items()}
    keys, build = _LAWS[
        choice(f"{where}.kind", table.get("kind", "basquin" if "exponent" in table else "power"), _LAWS)
    ]
    return build(**schema.validate(keys, table, where).given("kind"))
