"""Arguments that several commands take, and the checks on them."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import ModelError
from ..io.graphs.files import FORMATS
from ..io.study import study_schema
from ..io.study.linked_files import TABLE_SUFFIXES
from ..io.study.overrides import with_settings
from ..io.study.study_file import HORIZON_KEYS, read_toml
from ..results.netcdf import check_writable
from ..runs.run import Options

Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in load.omega=0.3.")
]


def is_model(file: Path) -> bool:
    return file.suffix.lower() in (*FORMATS, *TABLE_SUFFIXES)


def study_tables(file: Path, settings: Settings) -> dict[str, Any]:
    if file.suffix.lower() == ".nc":
        raise ModelError(f"{file} is a result, not a study file. Use: lumped report {file}")
    if is_model(file):
        raise ModelError(f"{file} is not a study file. Name a model's files in the [model] of a TOML file.")
    return with_settings(read_toml(file), settings or [])


def run_options(tables: dict[str, Any], **given: Any) -> dict[str, Any]:
    """The options of `ensemble` in a study file's [run], checked. Those that are given come first."""
    options = study_schema.validate(study_schema.Run, tables.get("run", {}), "run").given(*HORIZON_KEYS)
    options |= {key: value for key, value in given.items() if value is not None}
    valid = {"samples": 1, "seed": 0, "method": "averaged", "rtol": 1e-6, "keep": "lives"}
    Options(**{key: options.get(key, value) for key, value in valid.items()})
    return options


def check_ending(option: str, path: Path | None, *endings: str) -> None:
    if path is not None and path.suffix.lower() not in endings:
        raise ModelError(f"{option} is {path}. Give a name that ends in {' or '.join(endings)}.")


def check_outputs(inputs: Iterable[Path], *outputs: Path | None) -> None:
    """Find out before the work that an output can't be written, or would replace something needed."""
    taken = {os.path.realpath(path) for path in inputs}
    for path in filter(None, outputs):
        if os.path.realpath(path) in taken:
            raise ModelError(f"{path} is named twice, and would be overwritten. Give another name.")
        taken.add(os.path.realpath(path))
        check_writable(path)
