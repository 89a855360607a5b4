"""`lumped check`."""

import json
import math
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from rich.table import Table

from ..analysis import survey
from ..errors import AveragingWarning, ModelError, ModelWarning
from ..io import read_graph, read_tables
from ..io.study.linked_files import TABLE_SUFFIXES
from ..io.study.overrides import assigned, sweep_grid
from ..io.study.study_file import build
from ..network import System, assemble
from ..report import findings
from ..report.facts import model_facts, study_facts
from ..report.review import UNRESTRAINED, quiet_statistics, softening_text, softens
from ..report.words import counted, figure, life, percent, quoted, short
from ..results.estimates import beyond_sample
from ..runs import Study
from ..runs.grid import Grid
from ..runs.record import point_record
from .arguments import Settings, is_model, run_options, study_tables
from .summary import risk_text
from .terminal import console, table_with

_MOST_STRAINED = 5
_MOST_LOADS = 6


def check(
    file: Annotated[Path, typer.Argument(help="A TOML study file, or a model's graph file or workbook.")],
    settings: Settings = None,
) -> None:
    """Show what a file was understood to say, its natural frequencies, a rough life, and any warnings."""
    with warnings.catch_warnings(record=True) as caught:
        for category in (ModelWarning, AveragingWarning):
            warnings.simplefilter("always", category)
        found = _look_over(*(_model if is_model(file) else _study)(file, settings))
    found[:0] = dict.fromkeys(str(warning.message) for warning in caught)
    console.print(f"{counted(len(found), 'warning')}:" if found else "No warnings.")
    _print_facts([(f"{i}.", text) for i, text in enumerate(found, start=1)], "")


def _look_over(read: Study | System, title: str) -> list[str]:
    """Print each part as soon as it is known, and return the warnings."""
    study, system = (read, read.system) if isinstance(read, Study) else (None, read)
    console.print(title, "\n")
    facts = model_facts(json.loads(system.description))
    _print_facts(facts + ([] if study is None else study_facts(point_record(study))))

    bands = [] if study is None else survey.bands(study)
    modes = survey.modes(system, bands)
    _print_modes(modes, bands)
    found = [
        *findings.of_model(system, None if study is None else study.load, modes),
        *findings.of_resonance(modes, bands),
    ]
    if study is None:
        console.print("Strains and life need a load and a law: name this file in a study file.\n")
    else:
        strains = survey.strains(study, modes.omega)
        found += _print_strains(system, strains)
        found += _print_life(study, survey.rough_lives(study, strains), modes.moves_freely)
    return found


def _model(file: Path, settings: Settings) -> tuple[System, str]:
    if file.suffix.lower() in (".csv", ".tsv"):
        raise ModelError(
            f"{file} is one table, and a model needs two. Name both in a study file's [model], "
            "as nodes = ... and springs = ..., or put them in one workbook."
        )
    if settings:
        raise ModelError(f"--set changes a study file, and {file} is a model alone. Leave it out.")
    graph = read_tables(file) if file.suffix.lower() in TABLE_SUFFIXES else read_graph(file)
    try:
        return assemble(graph), file.name
    except ModelError as error:
        raise ModelError(f"{file}: {error}") from None


def _study(file: Path, settings: Settings) -> tuple[Study, str]:
    tables = study_tables(file, settings)
    run_options(tables)
    if "sweep" not in tables:
        return build(tables, file), file.name
    grid = Grid(sweep_grid(tables["sweep"]))
    title = (
        f"{file.name}: the first of {counted(len(grid), 'point')}, at {grid.text(0)}. --set picks another."
    )
    return build(assigned(tables, grid[0]), file), title


def _print_facts(facts: Iterable[tuple[str, str]], after: str = "\n") -> None:
    table = Table.grid(padding=(0, 2))
    table.add_column(max_width=30, overflow="fold")
    table.add_column(overflow="fold")
    for label, text in facts:
        table.add_row(label, text)
    if table.row_count:
        console.print(table)
        console.print(end=after)


def _print_modes(modes: survey.Modes, bands: list[survey.Band]) -> None:
    """The lowest modes and those nearest the load, with the load's own frequencies in their places."""
    if not modes.total:
        console.print("The model has no mass, and so no natural frequencies.\n")
        return
    gaps = [min((findings.distance(w, band) for band in bands), key=abs, default=0.0) for w in modes.omega]
    nearest = np.argsort(np.abs(gaps), kind="stable")[: 3 * bool(bands)].tolist()
    rows = []
    for i in sorted({*range(min(survey.LOWEST, modes.numbered)), *nearest}):
        omega = modes.omega[i]
        gap = gaps[i]
        beside = f"{percent(gap)} above" if gap > 0 else f"{percent(-gap)} below" if gap else "within it"
        beside = f"{figure(1 + gap)} times" if gap > 1 else beside
        name = f"mode {i + 1}" if i < modes.numbered else "a higher mode"
        rows.append(
            (omega, [name, findings.hertz(omega), figure(omega, 4), beside if omega else "free motion"])
        )
    for band in bands[:_MOST_LOADS]:
        ends = dict.fromkeys(band)
        hz = " to ".join(map(findings.hertz, ends))
        omega_text = " to ".join(figure(w, 4) for w in ends)
        rows.append((band.low, ["LOAD", hz, omega_text, ""]))
    headers = ["Frequency", "Hz", "omega", *["Beside the load"] * bool(bands)]
    table = table_with(*headers)
    for _, cells in sorted(rows):
        table.add_row(*cells[: len(headers)])
    console.print(table)
    shown = len(rows) - len(bands[:_MOST_LOADS])
    console.print(f" These are {shown} of {modes.total:,} modes.\n" if shown < modes.total else "")


def _print_strains(system: System, strains: survey.Array | None) -> list[str]:
    if strains is None:
        console.print(f"Strains: not checked, since they took over {survey.SECONDS:g} seconds.\n")
        return []
    table = table_with("Most strained", "Strain amplitude")
    for i in [i for i in np.argsort(-strains, kind="stable") if system.stiffness[i] > 0][:_MOST_STRAINED]:
        note = "" if system.damageable[i] else " (not damageable)"
        table.add_row(short(system.springs[i]) + note, figure(strains[i]))
    console.print(table, "")
    return list(findings.of_strains(system, strains))


def _print_life(study: Study, trial: survey.Trial | None, moves_freely: bool) -> list[str]:
    if trial is None:
        console.print(
            f"Rough life and averaging risk: not checked, since a life takes over {survey.SECONDS:g} "
            "seconds. Try: lumped run --samples 1"
        )
        console.print(f"Softening: {'on' if softens(point_record(study)['law']) else 'off'}\n")
        return []
    summary = quiet_statistics(trial.lives)
    facts = []
    if count := int(summary["valid_lives"]):
        early, median, late = summary["life_quantile"].values.tolist()
        text = life(median)
        if moves_freely and summary["arrest_share"] == 1:
            text = UNRESTRAINED
        if math.isfinite(median):
            text = f"time {text}, or {figure(float(study.load.cycles(median)))} cycles"
        text += trial.caveat
        facts.append(("Rough life", f"{text} ({f'median of {count} lives' if count > 1 else 'one life'})"))
        if not beyond_sample(0.05, count) and math.isfinite(early):
            facts.append(("5% to 95%", f"{figure(early)} to {life(late)}"))
        if (chance := summary["failure_probability"]).max() > 0:
            share = f", in {percent(float(chance.max()))} of them" * (count > 1)
            facts.append(("Fails first", quoted(chance.idxmax().item()) + share))
        unchecked = f"not checked, since a true life took over {survey.SECONDS:g} seconds"
        facts.append(("Averaging risk", unchecked if trial.frozen else risk_text(summary)))
        facts.append(("Softening", softening_text(point_record(study)["law"], summary, figure)))
    _print_facts(facts)
    return [*findings.of_lives(study, summary, moves_freely), *findings.of_trial(study, summary)]
