"""Result files: netCDF4, written whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from ..errors import ModelError, show
from .schema import FORMAT_VERSION

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"The path is {show(path)}. Give the name of a file.")
    return Path(path).expanduser()


def _scratch_beside(path: Path) -> Path:
    """Make an empty file that can later be renamed to `path`."""
    if path.exists() and not path.is_file():
        raise ModelError(f"Cannot write {path}: it is a folder or a device. Give the name of a file.")
    if path.exists() and not os.access(path, os.W_OK):
        raise ModelError(f"Cannot write {path}: it is read-only. Give another name.")
    scratch = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        scratch.touch()
    except OSError as error:
        raise ModelError(f"Cannot write {path}: {error.strerror}. Choose a writable folder.") from None
    return scratch


def check_writable(path: PathLike) -> None:
    """Find out before a long run that its result can't be written."""
    _scratch_beside(as_path(path).resolve()).unlink()


@contextmanager
def atomic(path: PathLike, sync: bool = True) -> Iterator[Path]:
    """A scratch file that replaces `path` if the block succeeds, and is removed if it doesn't."""
    target = as_path(path).resolve()
    scratch = _scratch_beside(target)
    try:
        yield scratch
        if sync:
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def save(dataset: xr.Dataset, path: PathLike) -> None:
    """Write a result as netCDF4. A file already at `path` is replaced only once the new one is complete."""
    if not isinstance(dataset, xr.Dataset):
        raise ModelError(f"The dataset to save is {show(dataset)}. Give a Dataset, then the path.")
    with atomic(path) as scratch:
        try:
            dataset.drop_encoding().to_netcdf(scratch, engine="netcdf4", auto_complex=True)
        except RuntimeError as error:  # how the netCDF library reports a full disk
            raise OSError(f"Cannot write {path} ({error}). Is the disk full?") from error


def open_results(path: PathLike) -> xr.Dataset:
    """Read a result file into memory, and close it."""
    path = as_path(path)
    try:
        result = xr.load_dataset(path, engine="netcdf4", auto_complex=True, decode_timedelta=False)
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ModelError(f"Cannot read {path}: {reason}. Give a file that lumped.save wrote.") from None
    if result.attrs.get("format_version", 0) > FORMAT_VERSION:
        raise ModelError(
            f"{path} has format version {result.attrs['format_version']}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade lumped."
        )
    for variable in result.variables.values():
        if isinstance(variable.attrs.get("labels"), str):  # netCDF unwraps a list of one
            variable.attrs["labels"] = [variable.attrs["labels"]]
    return result
