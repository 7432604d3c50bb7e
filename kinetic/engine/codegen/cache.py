"""Compiles a model's kernel once, and keeps it on disk.

numba's own cache misses edits to the helpers and is not safe against racing writers. So each
kernel gets a folder named by a hash of all that goes into it. The folder is built aside, sealed
with checksums and renamed into place, and nobody writes to it afterwards.
"""

import hashlib
import os
import re
import shutil
import sys
import tempfile
import threading
import types
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import caching
from platformdirs import user_cache_path

SOURCE_ROOT = Path(__file__).parents[3]  # the folder that holds the package
SEAL = "sha256"  # the name of the file with a folder's checksum
# An import from this package at the top level of a file: the module, and the names taken from it.
OWN_IMPORT = re.compile(r"^from (kinetic[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

Kernel = Callable[..., int]
_kernels: dict[str, Kernel] = {}  # by source
_lock = threading.Lock()


class _BesideSource(caching.InTreeCacheLocator):
    def get_source_stamp(self) -> int:
        return 0  # the seal covers the source, and a copy would change its time


class _SealedFiles(caching.CompileResultCacheImpl):
    """numba would heed NUMBA_CACHE_DIR, which no seal covers, and refuse a read-only folder."""

    def __init__(self, function: types.FunctionType) -> None:
        self._lineno = function.__code__.co_firstlineno
        self._locator = _BesideSource(function, function.__code__.co_filename)
        self._filename_base = function.__name__

    def check_cachable(self, compiled: numba.core.compiler.CompileResult) -> bool:
        """A kernel with very long tables cannot be stored. Each process then compiles its own,
        which is nothing that a warning could help a user to mend."""
        return not compiled.library.has_dynamic_globals


class _SealedCache(caching.FunctionCache):
    _impl_class = _SealedFiles


def cache_folder() -> Path:
    return Path(os.environ.get("KINETIC_CACHE") or user_cache_path("kinetic"))


def load_kernel(source: str) -> Kernel:
    """The function `advance` of the `source`, compiled for the source's `SIGNATURE`."""
    with _lock:
        if source not in _kernels:
            try:
                _kernels[source] = _through_disk(source)
            except OSError:  # no writable folder, or a full disk: only the saving is lost
                _kernels[source] = compile_source(source)
        return _kernels[source]


def compile_source(source: str, folder: Path | None = None) -> numba.core.dispatcher.Dispatcher:
    """Compile, or load what numba saved beside the copy of the source in `folder`."""
    module = types.ModuleType(f"kinetic_kernel_{_digest(source)}")
    sys.modules[module.__name__] = module  # numba looks a cached function's module up by name
    exec(
        compile(source, str(folder / "kernel.py") if folder else "<kernel>", "exec"),
        module.__dict__,
    )
    if folder:
        module.advance._cache = _SealedCache(module.advance.py_func)
    module.advance.compile(module.SIGNATURE)
    return module.advance


def _through_disk(source: str) -> Kernel:
    folder = cache_folder() / _digest(source)
    if _is_whole(folder):
        return compile_source(source, folder)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".building-", dir=folder.parent) as aside:
        draft = Path(aside) / "kernel"
        draft.mkdir()
        (draft / "kernel.py").write_text(source, encoding="utf-8")
        kernel = compile_source(source, draft)
        (draft / SEAL).write_text(_checksum(draft))
        with suppress(OSError):  # another process got there first, with the same result
            if folder.exists() and not _is_whole(folder):
                shutil.rmtree(folder)
            draft.rename(folder)
    return kernel


def imported_files(source: str) -> list[Path]:
    """The files of this package that the `source` imports, directly or through one another."""
    found: set[Path] = set()
    unread = [source]
    while unread:
        for module, names in OWN_IMPORT.findall(unread.pop()):
            stem = SOURCE_ROOT.joinpath(*module.split("."))
            # The module is a file, or else a folder in which the names are files.
            candidates = [stem.with_suffix(".py")]
            candidates += [stem / f"{name}.py" for name in re.findall(r"\w+", names)]
            for path in candidates:
                if path not in found and path.is_file():
                    found.add(path)
                    unread.append(path.read_text(encoding="utf-8"))
    return sorted(found)


def _digest(source: str) -> str:
    """A hash of all that decides the machine code: the source, its imports, the CPU and tools."""
    cpu = numba.config.CPU_NAME or llvm.get_host_cpu_name(), numba.config.CPU_FEATURES
    tools = sys.version, numba.__version__, np.__version__, llvm.get_host_cpu_features().flatten()
    digest = hashlib.sha256(repr((source, cpu, tools)).encode())
    for path in [Path(__file__), *imported_files(source)]:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:32]


def _checksum(folder: Path) -> str:
    files = [folder / "kernel.py", *sorted(folder.rglob("*.nb?"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def _is_whole(folder: Path) -> bool:
    try:
        return (folder / SEAL).read_bytes() == _checksum(folder).encode()
    except OSError:
        return False
