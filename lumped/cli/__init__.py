"""The `lumped` command."""

import atexit
import gc
import os
import sys
import warnings
from contextlib import redirect_stdout
from typing import Annotated, Any

import typer

from ..errors import ModelError, printable
from ..interrupts import interruptible
from ..version import __version__
from .check import check
from .fit import fit
from .report import report
from .run import run
from .terminal import PlainStream

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command()(check)
app.command()(run)
app.command()(report)
app.command()(fit)


@app.callback(invoke_without_command=True)
def _options(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """When and where a vibrating structure fails by fatigue, and how certain that is."""
    if version:
        print(f"lumped {__version__}")
        raise typer.Exit
    if sys.stdout is not None:
        context.with_resource(redirect_stdout(PlainStream(sys.stdout)))


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(printable(f"Warning: {message}"), file=sys.stderr)


def main() -> None:
    """Run the command. A user's mistake gets one message, and no traceback."""
    # What is loaded lasts to the end, so searching it for garbage, now or at exit, only costs time.
    gc.freeze()
    atexit.register(gc.freeze)
    # The command opens no window. Jupyter hands down a backend that matplotlib here may refuse to load with.
    os.environ.pop("MPLBACKEND", None)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name may hold letters that the terminal lacks
            stream.reconfigure(errors="backslashreplace")
    try:
        with interruptible(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            app(prog_name="lumped")
    except (ModelError, OSError) as error:
        sys.exit(printable(f"Error: {error}"))
    except MemoryError:
        sys.exit("Error: out of memory. Ask for fewer samples, or set keep = 'statistics' in [run].")
