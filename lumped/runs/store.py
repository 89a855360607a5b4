"""A sweep's store: a folder with one file for each finished point, named after all that decides it.

A file is `<identity>.<keep>.npz`: a zip whose checksum exposes one that was cut short. Small variables are
fields of one record, "point", which is quick to write; large ones are members of their own, and leave an
empty field to keep their place. Either is named "<variable> <dimension> ...". The member "version" names the
package that wrote the file. Files of version 0.1.0 lack it.
"""

import hashlib
import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import ModelError, ModelWarning
from ..results.estimates import Summary
from ..results.netcdf import PathLike, as_path, atomic, check_writable
from ..version import __version__
from .record import describe
from .run import KEEPS
from .study import Study

STORE_VERSION = 1
_MOST_NAMED = 4
_ADDED_BY = {"phi_initial": "damage", "phi_final": "damage"}


def identity(study: Study, options: dict[str, Any]) -> str:
    """Stores depend on this text: a study that can be described today must always be described the same."""
    digest = hashlib.sha256(json.dumps(options, sort_keys=True).encode() + describe(study).encode())
    if study.initial.rows is not None:
        digest.update(study.initial.values.astype("<f8", copy=False).tobytes())
    return digest.hexdigest()[:32]


class Store:
    def __init__(self, path: PathLike) -> None:
        self.folder = as_path(path)
        self._outdated: list[str] = []
        marker = self.folder / "lumped-store.json"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            version = int(json.loads(marker.read_text())["format_version"]) if marker.exists() else None
        except OSError as error:
            raise ModelError(
                f"Cannot use {path} as a store: {error.strerror}. Give a writable folder."
            ) from None
        except (ValueError, KeyError, TypeError):
            version = None  # each point is checked for itself
        if version is not None and version > STORE_VERSION:
            raise ModelError(
                f"The store {path} has format version {version}, which is too new. Upgrade lumped."
            )
        if version is None:
            with atomic(marker) as scratch:
                scratch.write_text(json.dumps({"format_version": STORE_VERSION}) + "\n")

    def check_writable(self) -> None:
        check_writable(self.folder / "point")

    def read(self, key: str, keep: str, study: Study) -> Summary | None:
        """A point that was stored with at least as much kept; None if there is no sound one."""
        for level in KEEPS[KEEPS.index(keep) :]:
            try:
                fields, versioned = _load(self.folder / f"{key}.{level}.npz")
            except MemoryError:
                raise
            except Exception:  # a damaged file can fail in nearly any way
                continue
            if not versioned and _integrates_over_frequency(study):
                self._outdated.append(f"{key}.{level}.npz")
            return {f[0]: (f[1:], v) for f, v in fields.items() if _level(f) <= KEEPS.index(keep)}
        return None

    def warn_of_outdated(self, stacklevel: int) -> None:
        """Of the points that were read, those which an integral that could miss resonances computed."""
        if names := list(dict.fromkeys(self._outdated)):
            files = ", ".join(names) if len(names) <= _MOST_NAMED else "all its .npz files from that version"
            warnings.warn(
                f"The store {self.folder} has {len(names):,} of these points from lumped 0.1.0, which could "
                "miss a resonance under a Random load or a SineSweep, and so overstate a life many times. "
                "To compute them again, rerun with a new, empty store, or first delete from this one "
                f"{files}.",
                ModelWarning,
                stacklevel=stacklevel,
            )

    def write(self, key: str, keep: str, variables: Summary) -> None:
        fields = {" ".join((name, *dims)): np.asarray(value) for name, (dims, value) in variables.items()}
        large: dict[str, Any] = {name: value for name, value in fields.items() if value.size > 1000}
        fields |= dict.fromkeys(large, np.empty(0))
        record = np.array(tuple(fields.values()), [(f, v.dtype, v.shape) for f, v in fields.items()])
        try:
            # No wait for the disk: a file that a power cut leaves short fails its checksum, and is run again.
            with atomic(self.folder / f"{key}.{keep}.npz", sync=False) as scratch, scratch.open("wb") as file:
                np.savez(file, point=record, version=__version__, **large)
        except OSError as error:
            raise OSError(
                error.errno,
                f"Cannot write to the store {self.folder}: {error.strerror or error}. "
                "Its points are safe, and the same call goes on from them.",
            ) from None


def _integrates_over_frequency(study: Study) -> bool:
    return any(spectrum.noises or spectrum.sweeps for spectrum in study.load.spectra(study.system))


def _load(path: Path) -> tuple[dict[tuple[str, ...], Any], bool]:
    """The fields, and whether the file names the version that wrote it."""
    with path.open("rb") as file, np.load(file) as archive:
        if archive.zip.testzip() is not None:
            raise ValueError(f"{path} fails its checksum.")
        record = archive["point"]
        fields = {
            tuple(name.split()): record[name].copy() if record[name].size else archive[name]
            for name in record.dtype.names
        }
        return fields, "version" in archive


def _level(field: tuple[str, ...]) -> int:
    """The index of the least `keep` that holds a variable."""
    default = "trajectory" if "point" in field[1:] else "lives" if "sample" in field[1:] else "statistics"
    return KEEPS.index(_ADDED_BY.get(field[0], default))
