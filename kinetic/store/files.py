"""Writing files and folders whole or not at all. Locks would fail on cluster file systems."""

import errno
import os
import shutil
import socket
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from kinetic.errors import KineticError

DRAFT = ".draft"


@contextmanager
def draft_beside(target: Path) -> Iterator[Path]:
    """A fresh path in the target's folder. Whatever is left there afterwards is removed."""
    draft = target.parent / f".{_host()}~{os.getpid()}~{uuid.uuid4().hex[:12]}{DRAFT}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        mend = "free some disk space" if full else "mend that"
        raise KineticError(
            f"{target.parent}: cannot write here ({error.strerror or error}); {mend} and run the "
            "same command again. Stored runs are kept."
        ) from None
    finally:
        remove(draft)


def write_whole(target: Path, *parts: bytes | memoryview) -> None:
    with draft_beside(target) as draft:
        with draft.open("wb") as file:
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)


def swap_in(draft: Path, target: Path) -> None:
    """Put a finished folder in the target's place. Two renames, so no reader sees a mixture."""
    with draft_beside(target) as old:
        with suppress(FileNotFoundError):
            target.rename(old)
        try:
            draft.rename(target)
        finally:
            if old.exists() and not target.exists():
                old.rename(target)


def remove_dead_drafts(folder: Path) -> None:
    """Remove what killed processes of this host left half-written."""
    for path in folder.glob(f".*~*~*{DRAFT}"):
        host, pid, _ = path.name[1:].rsplit("~", 2)
        if host == _host() and pid.isdigit() and not psutil.pid_exists(int(pid)):
            remove(path)


def remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()


def _host() -> str:
    return socket.gethostname().replace("/", "_")
