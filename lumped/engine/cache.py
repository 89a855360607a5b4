"""numba's disk cache, made harmless: an entry that can't be read or written is compiled instead.

numba takes its files on trust, stops at a failed write, and reads only from a folder that it can write to.
"""

import hashlib
import logging
import pickle
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

from numba.core import caching, config
from numba.core.serialize import dumps


class _CheckedFile(caching.IndexDataCacheFile):
    """A kernel's entries in one folder. Each has a checksum, because damaged machine code would run."""

    def save(self, key: Any, data: Any) -> None:
        content = dumps((key, data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        try:
            entry = super().load(key)
            if entry is None:
                return None
            digest, content = entry
            if hashlib.sha256(content).digest() != digest:
                return None
            saved_key, data = pickle.loads(content)
        except Exception:  # a damaged pickle can fail in nearly any way
            return None
        # After a failed write, or a race between processes, the index may point at another signature's code.
        return data if saved_key == key else None

    def _load_index(self) -> dict[Any, str]:
        try:
            index = dict(super()._load_index())
        except Exception:
            return {}
        names = {self._data_name(number) for number in range(1, len(index) + 1)}
        return index if all(isinstance(name, str) and name in names for name in index.values()) else {}


class _Folders:
    """Reads from numba's folders in order, as far as the first writable one, and writes to that one."""

    def __init__(self, locators: list[Any], name: str, stamp: str) -> None:
        self.locators = locators
        self.name = name
        self.stamp = stamp

    @cached_property
    def files(self) -> dict[str, _CheckedFile]:
        files = {}
        for locator in self.locators:
            folder = locator.get_cache_path()
            files[folder] = _CheckedFile(folder, self.name, self.stamp)
            try:
                locator.ensure_cache_path()
            except OSError:
                continue
            break
        return files

    def load(self, key: Any) -> Any:
        entries = (file.load(key) for file in self.files.values())
        return next((entry for entry in entries if entry is not None), None)

    def save(self, key: Any, data: Any) -> None:
        self._write(lambda file: file.save(key, data))

    def flush(self) -> None:
        self._write(_CheckedFile.flush)

    def _write(self, action: Callable[[_CheckedFile], None]) -> None:
        folder = list(self.files)[-1]
        try:
            action(self.files[folder])
        except OSError as error:
            _report_once(folder, error.strerror)


@cache
def _report_once(folder: str, reason: str | None) -> None:
    # Logged, because a filter that turns warnings into errors would end a run that is sound.
    logging.getLogger(__name__).warning(
        "Cannot cache the compiled engine in %s (%s), so the next run will compile it again. "
        "Set NUMBA_CACHE_DIR to a folder that can be written to.",
        folder,
        reason,
    )


class _AnyInstall(caching.InTreeCacheLocator):
    """Accepts a read-only install, and leaves the choice of a folder to `_Folders`."""

    def ensure_cache_path(self) -> None:
        pass


class _Implementation(caching.CompileResultCacheImpl):
    _locator_classes = [_AnyInstall]  # noqa: RUF012 (numba declares it)


class KernelCache(caching.FunctionCache):
    """The cache of one kernel. `stamp` identifies its sources, whose dates change when they are copied."""

    _impl_class = _Implementation

    def __init__(self, function: Callable[..., Any], stamp: str) -> None:
        super().__init__(function)
        if isinstance(self._impl.locator, _AnyInstall):
            kinds: list[Any] = [caching.InTreeCacheLocator, caching.UserWideCacheLocator]
            if config.CACHE_DIR:  # type: ignore[attr-defined]
                kinds.insert(0, caching.UserProvidedCacheLocator)
            locators = [kind(function, function.__code__.co_filename) for kind in kinds]
        else:  # the user has set NUMBA_CACHE_LOCATOR_CLASSES
            locators = [self._impl.locator]
        self._cache_file = _Folders(locators, self._impl.filename_base, stamp)
