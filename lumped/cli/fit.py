"""`lumped fit`."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from .options import flag


def _column(what: str) -> Any:
    return typer.Option(metavar="COLUMN", help=f"The column of {what}.")


def fit(
    file: Annotated[Path, typer.Argument(help="A CSV, TSV or xlsx file, with a row for each test.")],
    hz: Annotated[float, typer.Option(help="The test frequency, in cycles per unit time.")],
    modulus: Annotated[
        float | None, typer.Option(help="In the units of the stresses. Without it they count as strains.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Write the law and phi0 tables to this TOML file.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the fit in this PNG, SVG or PDF file.")] = None,
    fix: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Hold p, q, eta, alpha, sigma or median.")
    ] = None,
    service_hz: Annotated[
        float | None,
        typer.Option(help="Write the law that does the same damage per cycle at this frequency."),
    ] = None,
    amplitude: Annotated[str | None, _column("amplitudes (not ranges)")] = None,
    cycles: Annotated[str | None, _column("cycles (not reversals)")] = None,
    runout: Annotated[str | None, _column("outcomes: failure or run-out")] = None,
    runout_value: Annotated[str | None, typer.Option(help="What marks a run-out in that column.")] = None,
    all_failed: Annotated[bool, typer.Option("--all-failed", help="There are no run-outs.")] = False,
    amplitude_factor: Annotated[float | None, typer.Option(help="Times the column: 0.5 for ranges.")] = None,
    cycles_factor: Annotated[float | None, typer.Option(help="Times the column: 0.5 for reversals.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    *,
    count: Annotated[str | None, _column("counts: how many specimens a row stands for")] = None,
    cycle_limit: Annotated[float | None, typer.Option(help="Tests that reach these cycles ran out.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: a point or a comma.")] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="A column that is not meant to be used.")
    ] = None,
    marked_rows: Annotated[
        str | None, typer.Option(metavar="read|skip", help="For commented, hidden or struck rows.")
    ] = None,
) -> None:
    """Fit the damage law to S-N tests: amplitudes (not ranges) and cycles (not reversals), with run-outs."""
    from ..analysis import fit_sn
    from ..errors import ModelError, ModelWarning, number
    from ..io.tabular.sn_reader import read_sn_tests
    from ..report.sn_fit import draw, print_fit, study_tables
    from ..results.netcdf import atomic
    from .outputs import check_ending, check_outputs

    check_outputs([file], out, plot)
    check_ending("--plot", plot, ".png", ".svg", ".pdf")
    if out is not None and out.exists() and not _holds_a_fit(out):
        raise ModelError(
            f"{out} holds more than a fit, and --out would replace all of it. Give another name."
        )
    service_hz = number("--hz", hz, "positive") if service_hz is None else service_hz
    number("--service-hz", service_hz, "positive")
    tests = read_sn_tests(
        file,
        option=flag,
        amplitude=amplitude,
        cycles=cycles,
        runout=runout,
        count=count,
        runout_value=runout_value,
        cycle_limit=cycle_limit,
        all_failed=all_failed,
        amplitude_factor=amplitude_factor,
        cycles_factor=cycles_factor,
        sheet=sheet,
        decimal=decimal,
        ignore=ignore,
        marked_rows=marked_rows,
    )
    with warnings.catch_warnings(action="ignore", category=ModelWarning):  # they are among the notes
        result = fit_sn(
            tests.amplitude, tests.cycles, tests.runout, hz=hz, modulus=modulus, fixed=_fixed(fix or [])
        )
    print(f"{file.name}: {len(result.runout)} tests at {hz:g} Hz, of which {sum(result.runout)} ran out")
    print(tests.reading, end="\n\n")
    bounded = print_fit(result)
    if plot is not None:
        draw(result, tests.label, plot, design=bounded)
    tables = study_tables(result, service_hz)
    print(f"\n{tables}")
    if out is not None:
        with atomic(out) as scratch:
            scratch.write_text(tables, encoding="utf-8")
    for path in filter(None, (out, plot)):
        print(f"Wrote {path}")
    if modulus is None and max(result.amplitude) > 1:
        warnings.warn(
            f"The amplitudes reach {max(result.amplitude):g}, so they look like stresses, but this law "
            "takes them for strains. A structure's lives would be far too long. Give --modulus.",
            ModelWarning,
            stacklevel=1,
        )


def _holds_a_fit(path: Path) -> bool:
    from ..errors import ModelError
    from ..io.study.study_file import read_toml

    with suppress(ModelError):
        tables = read_toml(path)
        return tables.keys() <= {"law", "phi0"} and "materials" not in str(tables)
    return False


def _fixed(settings: list[str]) -> dict[str, float]:
    from ..errors import ModelError

    fixed: dict[str, float] = {}
    for setting in settings:
        name, _, value = (part.strip() for part in setting.partition("="))
        if name in fixed:
            raise ModelError(f"--fix gives {name} twice. Give it once.")
        try:
            fixed[name] = float(value)
        except ValueError:
            raise ModelError(f"--fix is {setting!r}. Give a name and a number, as in alpha=0.") from None
    return fixed
