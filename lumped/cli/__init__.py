"""The `lumped` command.

Each command imports the library only when it runs, so that --help and --version answer at once.
"""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import cache, wraps
from importlib import import_module
from typing import Annotated, Any

import typer

from ..imports import collector_paused
from ..interrupts import interruptible
from ..version import __version__
from .check import check
from .fit import fit
from .report import report
from .run import run

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"default_map": {"help": False}},  # or typer loads pydantic to validate a None
)


@cache
def _load_library() -> None:
    with collector_paused():
        import_module("..io.study.study_file", __name__)  # every command needs this, and it needs the rest
        gc.freeze()


def _add(command: Callable[..., None]) -> None:
    @app.command()
    @wraps(command)
    def with_plain_output(**arguments: Any) -> None:
        _load_library()
        from ..report.console import PlainStream

        with redirect_stdout(sys.stdout and PlainStream(sys.stdout)):  # there is none under pythonw
            command(**arguments)


for _command in (check, run, report, fit):
    _add(_command)


@app.callback(invoke_without_command=True)
def _options(
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """When and where a vibrating structure fails by fatigue, and how certain that is."""
    if version:
        print(f"lumped {__version__}")
        raise typer.Exit


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    from ..errors import printable

    print(printable(f"Warning: {message}"), file=sys.stderr)


def main() -> None:
    """Run the command. A user's mistake gets one message, and no traceback."""
    atexit.register(gc.freeze)  # or Python searches all that was loaded for garbage as it exits
    # The command opens no window. Jupyter hands down a backend that matplotlib here may refuse to load with.
    os.environ.pop("MPLBACKEND", None)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name may hold letters that the terminal lacks
            stream.reconfigure(errors="backslashreplace")
    try:
        with interruptible(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            app(prog_name="lumped")
    except (ValueError, OSError) as error:
        from ..errors import ModelError, printable

        if not isinstance(error, ModelError | OSError):
            raise
        sys.exit(printable(f"Error: {error}"))
    except MemoryError:
        sys.exit("Error: out of memory. Ask for fewer samples, or set keep = 'statistics' in [run].")
