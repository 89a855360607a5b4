"""The one place where a user's file becomes text."""

import codecs
import re
import warnings
from contextlib import suppress
from pathlib import Path

from ..errors import ModelError, ModelWarning, show

MAX_BYTES = 100_000_000
MAX_DEPTH = 50

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949"]
_WORD = re.compile(r"\w*[^\0-\x7f]\S{0,20}?(?=[\s,;\"']|$)")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)  # a pipe or a device has no size to ask for
    except (OSError, ValueError) as error:
        raise ModelError(
            f"Cannot read {path}: {getattr(error, 'strerror', error)}. Check the path."
        ) from None
    if len(data) > MAX_BYTES:
        raise ModelError(f"{path} is over the limit of {MAX_BYTES / 1e6:g} MB. Build such a model in Python.")
    return data


def too_deep(path: Path) -> ModelError:
    return ModelError(f"{path} nests too deeply: the limit is {MAX_DEPTH} levels. Check the path.")


def check_depth(value: object, path: Path, limit: int = MAX_DEPTH) -> None:
    """Refuse lists and mappings that nest past the limit, before any recursive code meets them."""
    level = [value]
    for _ in range(limit + 1):
        holders = [item for item in level if isinstance(item, dict | list | tuple)]
        if not holders:
            return
        level = [part for item in holders for part in (item.values() if isinstance(item, dict) else item)]
    raise too_deep(path)


def decode(data: bytes, path: Path, declared: str | None = None) -> str:
    """The text, with plain line ends and no byte-order mark. A guess at a code page draws a warning."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None) or _wide(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or b"\0" in data:
            raise _not_text(path, data[: error.start].count(b"\n") + 1) from None
        text = _from_code_page(data, path, data[: error.start].count(b"\n") + 1, declared)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # DOS programs end a file with Ctrl-Z
    if "\0" in text:
        raise _not_text(path, text.count("\n", 0, text.index("\0")) + 1)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _not_text(path: Path, line: int) -> ModelError:
    return ModelError(f"{path}, line {line}, is not text in a known encoding. Save it as UTF-8.")


def _wide(data: bytes) -> str | None:
    """UTF-16 without a mark: digits and separators put a zero in every other byte."""
    even = data[0:2000:2].count(0)
    odd = data[1:2000:2].count(0)
    if max(even, odd) > max(min(len(data), 2000) / 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _from_code_page(data: bytes, path: Path, line: int, declared: str | None) -> str:
    if declared:
        with suppress(LookupError, ValueError):
            return data.decode(declared)
    letters = re.sub(r"[\0-\x7f]+", "", data.decode(errors="replace"))
    if 2 * letters.count("\ufffd") <= len(letters):  # a code page would garble the rest
        raise ModelError(f"{path} is UTF-8, except for a letter in line {line}. Type that letter again.")
    encoding = _code_page(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        raise _not_text(path, line) from None
    word = _WORD.search(text.split("\n")[line - 1][:1000])
    warnings.warn(
        f"{path} is not UTF-8, so it is read as {encoding}"
        + (f", which gives {show(word[0])} in line {line}" if word else "")
        + ". If its letters come out wrong, save it as UTF-8.",
        ModelWarning,
        stacklevel=2,
    )
    return text


def _code_page(data: bytes) -> str:
    """Western European, unless the letters make no such words. A few names are too little for statistics."""
    from charset_normalizer import from_bytes

    sample = b"\n".join([line for line in data[:1_000_000].splitlines() if not line.isascii()][:500])
    western = sample.decode("cp1252", errors="replace")
    if re.search(r"[a-zA-Z][¹³¾¿£¥Œ][a-zó]", western) and not re.search(r"[^\0-\x7f]{5}", western):
        return "cp1250"  # its letters are signs in cp1252, which don't stand inside words
    if not re.search(r"\ufffd|[^\0-\x7f]{3}", western):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=1.0, preemptive_behaviour=False).best()
    return best.encoding if best else "cp1252"
