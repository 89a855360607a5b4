"""`lumped run`."""

import json
import logging
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
import xarray as xr

from ..errors import ModelError, ModelWarning, whole
from ..io.study.linked_files import named_files
from ..io.study.overrides import assigned, sweep_grid
from ..io.study.recorded import varies
from ..io.study.study_file import build, recorded_study
from ..io.tabular.csv_writer import write_csv
from ..report.review import Review, keep_warnings, noting, quiet_statistics, review
from ..results import save
from ..runs import Study, ensemble, sweep
from ..runs.grid import Grid
from ..runs.run import EXACT_UP_TO
from .arguments import Settings, check_ending, check_outputs, run_options, study_tables
from .outputs import Outputs
from .summary import as_json, print_findings, print_summary, print_sweep

DEFAULT_SAMPLES = 10_000
_OTHER_FORMATS = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".xls", ".xlsx"), "use --csv for a table of the statistics"),
    **dict.fromkeys((".html", ".htm", ".pdf"), "use --report for a page"),
    ".json": "use --json to print the summary",
}


def run(
    file: Annotated[Path, typer.Argument(help="A TOML study file.")],
    out: Annotated[Path | None, typer.Option(help="Write the results to this netCDF file.")] = None,
    csv: Annotated[Path | None, typer.Option(help="Write the statistics to this CSV file.")] = None,
    report: Annotated[Path | None, typer.Option(help="Write a report to this HTML file.")] = None,
    samples: Annotated[
        str | None,
        typer.Option(metavar="N", help="How many lives, as in 1000 or 1e6, in place of the file's."),
    ] = None,
    seed: Annotated[int | None, typer.Option(help="The random seed, in place of the file's.")] = None,
    method: Annotated[str | None, typer.Option(help="averaged, hybrid or coupled.")] = None,
    settings: Settings = None,
    store: Annotated[
        Path | None, typer.Option(help="Keep a sweep's points in this folder, to resume.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    json_: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
) -> None:
    """Run a study file, and print the life, its scatter and the springs likeliest to fail."""
    tables = study_tables(file, settings)
    count = None if samples is None else _count(samples)
    options = run_options(tables, samples=count, seed=seed, method=method)
    _check_formats(out, csv)
    check_ending("--report", report, ".html", ".htm")
    check_outputs([file, *named_files(tables, file.parent)], out, csv, report)
    if store is not None and "sweep" not in tables:
        raise ModelError(f"--store keeps the points of a sweep, and {file} has no [sweep] table. Use --out.")

    warned: list[Warning] = []
    with noting(warned):
        study = None if "sweep" in tables else build(tables, file)
    # Every point sets the same keys, so the first shows whether phi0 is random.
    first = assigned(tables, Grid(sweep_grid(tables["sweep"]))[0]) if study is None else tables
    options.setdefault("samples", DEFAULT_SAMPLES if varies(first.get("phi0")) else None)
    if out is None:  # a page draws the whole distribution, if the lives are few enough to keep
        drawn = report is not None and study is not None and (options["samples"] or 1) <= EXACT_UP_TO
        options["keep"] = "lives" if drawn and options.get("keep") != "statistics" else "statistics"
    with noting(warned), _cluster(scheduler) as client:
        options["executor"] = client
        runs = _sweep(tables, file, store=store, **options) if study is None else ensemble(study, **options)
    keep_warnings(runs, warned)
    outputs = Outputs()
    outputs.write(out, lambda path: save(runs, path))
    summary = quiet_statistics(runs)
    outputs.write(csv, lambda path: write_csv(summary, path))
    found = _review_sweep(summary) if study is None else review(study, summary)
    if json_:
        print(
            json.dumps(
                as_json(summary, [*dict.fromkeys(map(str, warned)), *found.findings]),
                indent=2,
                allow_nan=False,
            )
        )
    elif study is None:
        print_sweep(summary, file.name)
    else:
        print_summary(summary, study, found, file.name)
    if not json_:
        print_findings(found)
    outputs.write(report, lambda path: _write_report(runs, path, file.stem))
    for path in () if json_ else outputs.written:
        print(f"Wrote {path}")
    outputs.raise_failures()


def _review_sweep(summary: xr.Dataset) -> Review:
    """Of the first point that ran, as `lumped check` looks at the first point."""
    ran = np.argwhere(summary["valid_lives"].values > 0)
    if not len(ran):
        return Review([])
    point = summary.isel(dict(zip(summary["valid_lives"].dims, ran[0], strict=True)))
    with warnings.catch_warnings(action="ignore", category=ModelWarning):  # the run has given them
        found = review(recorded_study(point), point)
    return Review([f"At the first point: {text}" for text in found.findings])


def _write_report(runs: xr.Dataset, path: Path, title: str) -> None:
    from ..report.page import write_page  # loads matplotlib, which a plain run can do without

    write_page(runs, path, title)


def _count(text: str) -> int:
    for kind in (int, float):  # int first, because a float loses the digits of a long one
        with suppress(ValueError):
            value = kind(text)
            break
    else:
        raise ModelError(f"--samples is {text!r}. Give a whole number, as in 1000, 100_000 or 1e6.")
    return whole("--samples", value, 1)


def _check_formats(out: Path | None, csv: Path | None) -> None:
    if out is not None and (suffix := out.suffix.lower()) in _OTHER_FORMATS:
        raise ModelError(
            f"--out is {out}, but it writes netCDF. "
            f"Name it {out.with_suffix('.nc')}, or {_OTHER_FORMATS[suffix]}."
        )
    if csv is not None and csv.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods", ".nc", ".toml"):
        raise ModelError(f"--csv is {csv}, but it writes CSV. Name it {csv.with_suffix('.csv')}.")


def _sweep(tables: dict[str, Any], file: Path, **options: Any) -> xr.Dataset:
    def study_file(**point: Any) -> Study:
        return build(assigned(tables, point), file)

    return sweep(study_file, sweep_grid(tables["sweep"]), **options)


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    if not address.strip():  # an unset shell variable, for which Dask would choose an address itself
        raise ModelError("--scheduler is empty. Give an address, as in tcp://host:8786.")
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ModelError("--scheduler needs Dask. Install lumped with its [cluster] extra.") from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # or a lost scheduler logs tracebacks
    try:
        client = Client(address, timeout=3, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ModelError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check that it is running."
        ) from None
    with client:
        if not client.nthreads():
            print(f"Waiting for workers to join {address}.", file=sys.stderr)
        try:
            yield client
        except (CancelledError, KilledWorker) as error:
            raise ModelError(
                f"The cluster at {address} gave up the work ({str(error) or 'cancelled'}). Check its logs."
            ) from None
