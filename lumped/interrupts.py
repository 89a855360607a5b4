"""Ctrl-C ends the command quietly, whenever it comes. This loads before any library does."""

import _thread
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

INTERRUPTED = 130  # a shell's status for a command that Ctrl-C ended
_REPEAT_SECONDS = 0.05  # long enough to have left the callback that swallowed an interrupt


def guard_start_of_command() -> None:
    """Let Ctrl-C end the process on the spot during the imports that come before `main`."""
    if _may_handle():
        signal.signal(signal.SIGINT, _leave)


@contextmanager
def interruptible() -> Iterator[None]:
    """Let Ctrl-C unwind the block, so that it cleans up, and then exit without a traceback."""
    if not _may_handle():
        yield
        return
    pressed = False

    def interrupt(*_: Any) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def unraisable(event: Any) -> None:
        # Python drops an exception in a destructor or a C callback, of which the compiler has many.
        if isinstance(event.exc_value, KeyboardInterrupt):
            repeat = threading.Timer(_REPEAT_SECONDS, _thread.interrupt_main)
            repeat.daemon = True
            repeat.start()
        elif not pressed:  # an interrupt leaves objects half made, and their destructors fail
            old_hook(event)

    old_hook = sys.unraisablehook
    sys.unraisablehook = unraisable
    old_handler = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except BaseException:
        if pressed:  # a library that was loading may have turned the interrupt into another error
            raise SystemExit(INTERRUPTED) from None
        raise
    finally:
        signal.signal(signal.SIGINT, old_handler)
        if not pressed:  # or the half-made objects would complain as the process exits
            sys.unraisablehook = old_hook


def is_command() -> bool:
    """Whether the package is being imported to run the command, and not by a user's program."""
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python has yet to find the module, whose name comes just before the arguments
        return sys.orig_argv[-len(sys.argv) :][:1] in (["lumped"], ["-mlumped"])
    return os.path.basename(program) in ("lumped", "lumped.exe")


def _may_handle() -> bool:
    """Not in a background job, which ignores Ctrl-C, nor where the caller has a handler of its own."""
    ours = signal.getsignal(signal.SIGINT) in (signal.default_int_handler, _leave)
    return ours and threading.current_thread() is threading.main_thread()


def _leave(*_: Any) -> None:
    os._exit(INTERRUPTED)  # an exception could be caught, or reported, by the library that is loading
