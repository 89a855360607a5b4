"""`lumped run`."""

import json
import warnings
from pathlib import Path
from typing import Annotated

import typer

from ..errors import AveragingWarning, ModelError, choice
from ..io.study_file import build, read_toml
from ..results import save, statistics
from ..results.netcdf import check_writable
from ..runs.ensemble import KEEPS, ensemble
from .summary import as_json, print_summary

DEFAULT_SAMPLES = 10_000


def run(
    file: Annotated[Path, typer.Argument(help="A TOML study file.")],
    out: Annotated[Path | None, typer.Option(help="Write the results to this netCDF file.")] = None,
    samples: Annotated[int | None, typer.Option(help="How many lives, in place of the file's.")] = None,
    seed: Annotated[int | None, typer.Option(help="The random seed, in place of the file's.")] = None,
    method: Annotated[str | None, typer.Option(help="averaged, hybrid or coupled.")] = None,
    json_: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
) -> None:
    """Run a study file, and print the life, its scatter and the springs likeliest to fail."""
    study, options = build(read_toml(file), file)
    given = {"samples": samples, "seed": seed, "method": method}
    options |= {key: value for key, value in given.items() if value is not None}
    if study.initial.random:
        options.setdefault("samples", DEFAULT_SAMPLES)
    choice("run.keep", options.get("keep", "lives"), KEEPS)
    if out is None:
        options["keep"] = "statistics"
    elif out.exists() and out.samefile(file):
        raise ModelError(f"--out is {out}, the study file itself. Give another name.")
    else:
        check_writable(out)
    runs = ensemble(study, **options)
    if out is not None:
        save(runs, out)
    with warnings.catch_warnings(action="ignore", category=AveragingWarning):  # the run has given it
        summary = statistics(runs)
    if json_:
        print(json.dumps(as_json(summary), indent=2, allow_nan=False))
    else:
        print_summary(summary, study.load.hz, file.name)
        if out is not None:
            print(f"Results are in {out}")
