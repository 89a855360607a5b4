"""Whatever state the disk cache is in, a kernel gives the right answer."""

import errno
import importlib.util
import os
import sys
from pathlib import Path

import numba
import pytest
from numba.core import caching

from lumped.engine import cache
from lumped.engine.compiler import kernel

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Each call gives the kernel as a new process would have it."""
    source = tmp_path / "install" / "tiny.py"
    source.parent.mkdir()
    source.write_text("def double(x):\n    return x + x\n")
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(caching.UserWideCacheLocator, "get_cache_path", lambda _: str(tmp_path / "home"))

    def fresh():
        spec = importlib.util.spec_from_file_location("tiny", source)
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        monkeypatch.setitem(sys.modules, "tiny", module)
        return kernel(module.double)

    return fresh


def compiles(double, value=1.25):
    """Whether the kernel had to be compiled to get its answer."""
    assert double(value) == 2 * value
    return not double.stats.cache_hits


def forbid_writes(monkeypatch, *folders):
    """Permissions would not stop root."""

    def guarded(original):
        def call(path, *arguments, **options):
            if any(Path(path).is_relative_to(folder) for folder in folders):
                raise OSError(errno.EROFS, os.strerror(errno.EROFS))
            return original(path, *arguments, **options)

        return call

    monkeypatch.setattr(os, "makedirs", guarded(os.makedirs))
    monkeypatch.setattr(os, "replace", guarded(os.replace))


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "zeros": lambda data: bytes(len(data)),
    "a hole": lambda data: data[: len(data) // 4] + bytes(64) + data[len(data) // 4 + 64 :],
}


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_compiled_again_and_mended(start, tmp_path, ending, damage):
    assert compiles(start())
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert compiles(start())
    assert not compiles(start())


def test_another_signatures_code_is_never_run(start, tmp_path):
    assert compiles(start(), 3) and compiles(start(), 1.25)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert compiles(start(), 1.25)


def test_a_failed_write_is_reported_once_and_the_run_goes_on(start, monkeypatch, caplog):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(cache._CheckedFile, "_save_data", full)
    assert compiles(start()) and compiles(start())
    (message,) = caplog.messages
    assert "No space left" in message and "NUMBA_CACHE_DIR" in message


def test_a_read_only_install_uses_its_cache_and_adds_to_the_users(start, tmp_path, monkeypatch):
    assert compiles(start())
    os.utime(tmp_path / "install" / "tiny.py", (0, 0))  # as when an image is built
    forbid_writes(monkeypatch, tmp_path / "install")
    assert not compiles(start())
    assert compiles(start(), 3) and not compiles(start(), 3)
    assert len(list((tmp_path / "home").glob("*.nbc"))) == 1


def test_with_nowhere_to_write_the_cache_is_still_read(start, tmp_path, monkeypatch):
    assert compiles(start())
    forbid_writes(monkeypatch, tmp_path)
    assert not compiles(start())
    assert compiles(start(), 3)


def test_a_chosen_folder_is_the_only_one_used(start, tmp_path, monkeypatch):
    assert compiles(start())
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "chosen"))
    assert compiles(start()) and not compiles(start())
    assert len(list((tmp_path / "chosen").rglob("*.nbc"))) == 1
