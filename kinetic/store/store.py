"""The stored runs of a study: a folder for each family, with files that never change."""

import hashlib
import json
import logging
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kinetic.engine.batch import empty_records
from kinetic.plan.runs import KEY_TYPE, Runs
from kinetic.store import runfile
from kinetic.store.files import remove_dead_drafts, write_whole
from kinetic.store.runfile import CorruptFileError, NewerFormatError, RunFile

CORRUPT, FAILED = ".corrupt", ".failed"
NO_FILE = -1  # in place of a file's number, for a run that is not stored
logger = logging.getLogger("kinetic")


class RunStore:
    """Sees the files that were there at a family's first use, and those it wrote itself.

    With `verify`, a file's checksum is checked before any run in it counts as stored, and a
    corrupt file is set aside. Without it, the store reads only keys and changes nothing.
    """

    def __init__(self, folder: Path, *, verify: bool = True) -> None:
        self.folder = folder
        self.verify = verify
        self._families: dict[str, Family] = {}

    def family(self, name: str) -> "Family":
        if name not in self._families:
            self._families[name] = Family(self.folder / name, self.verify)
        return self._families[name]

    def has(self, runs: Runs) -> np.ndarray:
        """[run]: whether it is stored."""
        files, _ = self.family(runs.family).locate(runs.keys)
        return files != NO_FILE

    def read(self, runs: Runs) -> np.ndarray:
        """The runs' records; empty ones for runs that are not stored."""
        family = self.family(runs.family)
        files, rows = family.locate(runs.keys)
        records = empty_records(runs.model, runs.settings, len(runs))
        for number in np.unique(files[files != NO_FILE]):
            wanted = np.flatnonzero(files == number)
            records[wanted] = family.files[number].records(rows[wanted])
        return records

    def write(self, runs: Runs, records: np.ndarray) -> None:
        family = self.family(runs.family)
        family.add(runfile.write_runs(family.folder, runs, records))

    def write_failures(self, family: str, messages: dict[bytes, str]) -> None:
        """Note failed runs, by key, for `kinetic status`. They are still tried again."""
        text = json.dumps({key.hex(): message for key, message in messages.items()}).encode()
        write_whole(self.folder / family / (hashlib.sha256(text).hexdigest()[:32] + FAILED), text)

    def read_failures(self, family: str) -> dict[bytes, str]:
        messages: dict[bytes, str] = {}
        for path in sorted((self.folder / family).glob(f"*{FAILED}")):
            with suppress(OSError, ValueError, AttributeError):
                messages |= {bytes.fromhex(k): v for k, v in json.loads(path.read_bytes()).items()}
        return messages


class _Index(NamedTuple):
    """Where each stored run is, sorted by key."""

    keys: np.ndarray
    files: np.ndarray  # positions in `Family.files`
    rows: np.ndarray

    def look_up(self, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        nearest = np.minimum(np.searchsorted(self.keys, wanted), len(self.keys) - 1)
        is_stored = self.keys[nearest] == wanted
        return np.where(is_stored, self.files[nearest], NO_FILE), self.rows[nearest]


class Family:
    """An index from keys to rows of one folder's files."""

    def __init__(self, folder: Path, verify: bool) -> None:
        self.folder = folder
        self.verify = verify
        self.files: list[RunFile] = []
        self._verified: set[Path] = set()
        self._index: _Index | None = None
        if verify:
            remove_dead_drafts(folder)
        # Oldest first: if two jobs raced to the same run, the first one's `run_seconds` stays.
        for path in sorted(folder.glob(f"*{runfile.SUFFIX}"), key=_age):
            try:
                self.files.append(RunFile.open(path))
            except CorruptFileError:
                self._set_aside(path)
            except (FileNotFoundError, NewerFormatError):
                pass

    def add(self, path: Path) -> None:
        self.files.append(RunFile.open(path))
        self._verified.add(path)
        self._index = None

    def locate(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each key the number of its file, or NO_FILE, and its row there."""
        while self.files:
            if self._index is None:
                self._index = self._build_index()
            files, rows = self._index.look_up(keys)
            needed = [self.files[number].path for number in np.unique(files[files != NO_FILE])]
            damaged = {path for path in needed if not self._is_whole(path)}
            if not damaged:
                return files, rows
            # Another file may hold the same runs, so look again without these.
            self.files = [file for file in self.files if file.path not in damaged]
            self._index = None
        return np.full(len(keys), NO_FILE), np.zeros(len(keys), int)

    def _build_index(self) -> _Index:
        keys = np.concatenate([file.keys for file in self.files], dtype=KEY_TYPE)
        counts = [len(file.keys) for file in self.files]
        files = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        rows = np.concatenate([np.arange(count, dtype=np.int32) for count in counts])
        order = np.argsort(keys, kind="stable")  # of equal keys, the oldest file's comes first
        return _Index(keys[order], files[order], rows[order])

    def _is_whole(self, path: Path) -> bool:
        if self.verify and path not in self._verified:
            try:
                runfile.verify(path)
            except FileNotFoundError:
                return False
            except CorruptFileError:
                self._set_aside(path)
                return False
            self._verified.add(path)
        return True

    def _set_aside(self, path: Path) -> None:
        logger.warning(
            "%s is truncated or corrupt (checksum mismatch); its runs will be computed again", path
        )
        if self.verify:
            with suppress(OSError):
                path.rename(path.with_suffix(CORRUPT))


def _age(path: Path) -> tuple[int, str]:
    try:
        return path.stat().st_mtime_ns, path.name
    except FileNotFoundError:
        return 0, path.name
