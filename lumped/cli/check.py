"""`lumped check`."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from .options import Settings


def check(
    file: Annotated[Path, typer.Argument(help="A TOML study file, or a model's graph file or workbook.")],
    settings: Settings = None,
) -> None:
    """Show what a file was understood to say, its natural frequencies, a rough life, and any warnings."""
    from ..errors import AveragingWarning, ModelWarning
    from ..io.study.study_file import build
    from ..report.check import print_model, print_study, print_warnings
    from ..report.words import counted
    from .study_files import first_point, grid_of, is_model, read_model, run_options, study_tables

    with warnings.catch_warnings(record=True) as caught:
        for category in (ModelWarning, AveragingWarning):
            warnings.simplefilter("always", category)
        title = file.name
        if is_model(file):
            found = print_model(read_model(file, settings), title)
        else:
            tables = study_tables(file, settings)
            run_options(tables)
            if "sweep" in tables:
                grid = grid_of(tables)
                title += (
                    f": the first of {counted(len(grid), 'point')}, at {grid.text(0)}. --set picks another."
                )
            found = print_study(build(first_point(tables), file), title)
    print_warnings([*dict.fromkeys(str(warning.message) for warning in caught), *found])
