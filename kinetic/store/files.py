"""Writing files and folders whole or not at all. Locks would fail on cluster file systems."""

import errno
import hashlib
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
DRAFTS = f".*~*~*{DRAFT}"  # the writer's machine, its process, and a random part


@contextmanager
def draft_beside(target: Path) -> Iterator[Path]:
    """A fresh path in the target's folder. Whatever is left there afterwards is removed."""
    draft = _new_draft(target.parent)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
    except OSError as error:
        if error.errno == errno.ENOENT and draft.name in str(error.filename):
            raise draft_lost(target) from None
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        mend = "free some disk space" if full else "mend that"
        raise KineticError(
            f"{target.parent}: cannot write here ({error.strerror or error}); {mend} and run the "
            "same command again. Stored runs are kept."
        ) from None
    finally:
        remove(draft)


def draft_lost(target: Path) -> KineticError:
    return KineticError(
        f"{target}: was not written, because another process removed its draft or a part of it; "
        "run the same command again. Stored runs are kept."
    )


def write_whole(target: Path, *parts: bytes | memoryview) -> None:
    with draft_beside(target) as draft:
        with draft.open("wb") as file:
            file.writelines(parts)
        publish(draft, target)


def publish(draft: Path, target: Path) -> None:
    """Put a finished file or folder in the target's place, so that it survives a power cut."""
    sync(draft)
    if draft.is_dir():
        _swap_in(draft, target)
    else:
        draft.replace(target)
    _sync_names(target.parent)


def sync(path: Path) -> None:
    """Wait until a file, or a folder with all in it, is on the disk."""
    if path.is_dir():
        for child in path.iterdir():
            sync(child)
        _sync_names(path)
    else:
        with path.open("rb+") as file:
            os.fsync(file.fileno())


def _sync_names(folder: Path) -> None:
    with suppress(OSError):  # some file systems cannot sync a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _swap_in(draft: Path, target: Path) -> None:
    """Two renames, so that the target is never a mixture."""
    old = _new_draft(target.parent)
    with suppress(FileNotFoundError):
        target.rename(old)
    try:
        draft.rename(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        remove(old)


def writer_is_alive(draft: Path) -> bool | None:
    """None if this process cannot tell, as with a draft of another node or container."""
    machine, pid, _ = draft.name[1:].rsplit("~", 2)
    if machine != _machine() or not pid.isdigit():
        return None
    try:
        # A killed job keeps its id until it is reaped, which in some containers is never.
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True


def remove_dead_drafts(folder: Path) -> None:
    """Remove what killed processes of this machine left half-written."""
    for draft in folder.glob(DRAFTS):
        if writer_is_alive(draft) is False:
            remove_draft(draft)


def remove_draft(draft: Path) -> None:
    """It is renamed first, so that a writer that does live cannot publish it half deleted."""
    with suppress(OSError):
        remove(draft.rename(_new_draft(draft.parent)))


def remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()


def _new_draft(folder: Path) -> Path:
    return folder / f".{_machine()}~{os.getpid()}~{uuid.uuid4().hex[:12]}{DRAFT}"


def _machine() -> str:
    """Names the place where our process ids hold. A host name does not: containers share them."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()
        place = f"{boot}{Path('/proc/self/ns/pid').readlink()}"
    except OSError:  # not Linux
        place = str(psutil.boot_time())
    host = socket.gethostname().replace("/", "_")
    return f"{host}-{hashlib.sha256(place.encode()).hexdigest()[:12]}"
