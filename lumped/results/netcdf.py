"""Result files: netCDF4, written whole or not at all."""

import os
import shutil
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import xarray as xr

from ..errors import ModelError, show
from .checksum import append_checksum, fails_checksum
from .schema import FORMAT_VERSION
from .stored_names import has_complex, with_original_names, with_stand_ins

PathLike = str | os.PathLike[str]

# The netCDF library is not thread-safe, and xarray's own lock covers only some of the calls to it.
_LIBRARY_LOCK = threading.Lock()


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"The path is {show(path)}. Give the name of a file.")
    return Path(os.path.expanduser(path))


def _scratch_beside(path: Path) -> Path:
    """Make an empty file that can later be renamed to `path`."""
    if path.exists() and not path.is_file():
        raise ModelError(f"Cannot write {path}: it is a folder or a device. Give the name of a file.")
    if path.exists() and not os.access(path, os.W_OK):
        raise ModelError(f"Cannot write {path}: it is read-only. Give another name.")
    scratch = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        scratch.touch(0o600 if path.exists() else 0o666)  # the file that it replaces may be private
    except OSError as error:
        raise ModelError(f"Cannot write {path}: {error.strerror}. Choose a writable folder.") from None
    return scratch


def check_writable(path: PathLike) -> None:
    """Find out before a long run that its result can't be written."""
    _scratch_beside(Path(os.path.realpath(as_path(path)))).unlink()


@contextmanager
def atomic(path: PathLike, sync: bool = True) -> Iterator[Path]:
    """A scratch file that replaces `path` if the block succeeds, and is removed if it doesn't."""
    target = Path(os.path.realpath(as_path(path)))
    scratch = _scratch_beside(target)
    try:
        yield scratch
        if sync:
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
        _copy_permissions(target, scratch)
        scratch.replace(target)
    except OSError as error:
        if error.errno is None:
            raise
        # As it stands, it names the scratch file or none.
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        scratch.unlink(missing_ok=True)


def _copy_permissions(old: Path, new: Path) -> None:
    """The owner, group, mode and access list, as far as the user and the file system are allowed to."""
    if not old.exists():
        return
    status = old.stat()
    if hasattr(os, "chown"):
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    with suppress(OSError):
        shutil.copystat(old, new)
    with suppress(OSError):
        os.utime(new)  # copystat has brought the old date too


def save(dataset: xr.Dataset, path: PathLike) -> None:
    """Write a result as netCDF4, with a checksum.

    A file already at `path` is replaced only once the new one is complete, and its permissions are kept.

    Examples
    --------
    >>> import lumped
    >>> modes = lumped.natural_modes(lumped.models.chain(3))
    >>> lumped.save(modes, "modes.nc")
    """
    if not isinstance(dataset, xr.Dataset):
        raise ModelError(f"The dataset to save is {show(dataset)}. Give a Dataset, then the path.")
    stored = with_stand_ins(dataset).drop_encoding().compute()  # lazy values may need the lock to load
    _check_texts(stored, path)
    # These are the checksums that other netCDF readers test. HDF5 has them only for arrays of numbers.
    encoding = {
        name: {"fletcher32": True}
        for name, variable in stored.variables.items()
        if variable.dtype.kind in "biufc" and variable.size > 1
    }
    with atomic(path) as scratch:
        try:
            with _LIBRARY_LOCK:
                stored.to_netcdf(
                    scratch, engine="netcdf4", encoding=encoding, auto_complex=has_complex(stored)
                )
        except (RuntimeError, PermissionError) as error:  # how the netCDF library reports a full disk
            reason = getattr(error, "strerror", error)
            raise OSError(f"Cannot write {path} ({reason}). Is the disk full?") from error
        append_checksum(scratch)


def _check_texts(dataset: xr.Dataset, path: PathLike) -> None:
    for variable in dataset.variables.values():
        for value in variable.values.flat if variable.dtype.kind in "UO" else ():
            if isinstance(value, str) and "\0" in value:
                raise ModelError(
                    f"Cannot write {path}: netCDF would cut {show(value)} at its null character. Rename it."
                )


def open_results(path: PathLike) -> xr.Dataset:
    """Read a result file into memory, and close it. One that fails its checksum is refused.

    Returns
    -------
    Dataset
        The result as it was saved.

    Examples
    --------
    >>> import lumped
    >>> modes = lumped.natural_modes(lumped.models.chain(3))
    >>> lumped.save(modes, "modes.nc")
    >>> lumped.open_results("modes.nc").equals(modes)
    True
    """
    path = as_path(path)
    try:
        damaged = fails_checksum(path)  # first, because damage can hang or crash the netCDF library
        result = None if damaged else _load(path)
    except (OSError, ValueError, RuntimeError, AttributeError) as error:  # the last for a damaged attribute
        reason = getattr(error, "strerror", None) or error
        raise ModelError(f"Cannot read {path}: {reason}. Give a file that lumped.save wrote.") from None
    if result is None:
        raise ModelError(
            f"Cannot read {path}: it is damaged, and fails its checksum. Use another copy, or run it again."
        )
    if result.attrs.get("format_version", 0) > FORMAT_VERSION:
        raise ModelError(
            f"{path} has format version {result.attrs['format_version']}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade lumped."
        )
    for variable in result.variables.values():
        if isinstance(variable.attrs.get("labels"), str):  # netCDF unwraps a list of one
            variable.attrs["labels"] = [variable.attrs["labels"]]
    return result


def _load(path: Path) -> xr.Dataset:
    # Not auto_complex, which also takes two values of a parameter such as `c` or `r` for one complex number.
    with _LIBRARY_LOCK:
        result = xr.load_dataset(path, engine="netcdf4", decode_timedelta=False)
    for name, variable in list(result.variables.items()):
        if variable.dtype.names == ("r", "i"):
            values = np.empty(variable.shape, np.result_type(variable.dtype["r"], np.complex64))
            values.real = variable.values["r"]
            values.imag = variable.values["i"]
            result[name] = (variable.dims, values, variable.attrs)
    for variable in result.variables.values():
        for key in ("fletcher32", "chunksizes"):  # they would not suit a part of the result, written again
            variable.encoding.pop(key, None)
    return with_original_names(result)
