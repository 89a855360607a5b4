"""A result file's SHA-256, which follows the end of its HDF5 data, where netCDF readers don't look.

HDF5's own checksums leave out text, and pass a chunk that is all zeros. An attribute would go stale when
another program edits or copies the result, whereas HDF5 cuts this off whenever it writes to the file.
"""

import hashlib
import os
from pathlib import Path
from typing import BinaryIO

_MARK = b"lumped-sha256:"
_LENGTH = len(_MARK) + hashlib.sha256().digest_size
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# By the superblock's version, where it holds the end-of-file address, given addresses of 8 bytes.
_END_ADDRESS_AT = {0: 40, 1: 44, 2: 28, 3: 28}
_BLOCK = 2**20


def append_checksum(path: Path) -> None:
    with path.open("rb+") as file:
        trailer = _trailer(file, file.seek(0, os.SEEK_END))
        file.seek(0, os.SEEK_END)
        file.write(trailer)


def fails_checksum(path: Path) -> bool:
    """False for a file that has none."""
    with path.open("rb") as file:
        end = file.seek(0, os.SEEK_END) - _LENGTH
        if end < 0:
            return False
        file.seek(end)
        stored = file.read()
        # Damage may have taken the mark too, but the room for it still shows.
        expected = stored.startswith(_MARK) or _end_of_data(file) == end
        return expected and stored != _trailer(file, end)


def _trailer(file: BinaryIO, end: int) -> bytes:
    digest = hashlib.sha256()
    file.seek(0)
    for start in range(0, end, _BLOCK):
        digest.update(file.read(min(_BLOCK, end - start)))
    return _MARK + digest.digest()


def _end_of_data(file: BinaryIO) -> int | None:
    file.seek(0)
    superblock = file.read(_LENGTH + 8)
    if not superblock.startswith(_SIGNATURE):
        return None
    place = _END_ADDRESS_AT.get(superblock[len(_SIGNATURE)])
    return None if place is None else int.from_bytes(superblock[place : place + 8], "little")
