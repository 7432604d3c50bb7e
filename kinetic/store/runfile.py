"""The file in which finished runs are kept, many to a file.

Format 1 is one line of JSON and then three raw little-endian arrays with a row for each run: the
16-byte keys, the parameters as float64, and the records. The JSON gives the format version, the
model's text, the settings, the parameters' names, the record's fields and the number of runs.
The file's name is the start of its SHA-256.
"""

import hashlib
import json
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kinetic.engine import ENGINE_VERSION
from kinetic.plan.runs import KEY_TYPE, Runs
from kinetic.store.files import write_whole
from kinetic.version import FORMAT_VERSION

SUFFIX = ".runs"
NAME_LENGTH = 32


class CorruptFileError(Exception):
    """A stored file is not what was written."""


class NewerFormatError(Exception):
    """A stored file is whole, but a later release wrote it."""


def write_runs(folder: Path, runs: Runs, records: np.ndarray) -> Path:
    header = {
        "format_version": FORMAT_VERSION,
        "engine_version": ENGINE_VERSION,
        "parameters": list(runs.model.parameters),
        "record": records.dtype.descr,
        "settings": runs.settings.describe(),
        "model": runs.model.text,
    }
    return _write(folder, header, runs.keys, runs.parameters, records)


def _write(
    folder: Path, header: dict, keys: np.ndarray, parameters: np.ndarray, records: np.ndarray
) -> Path:
    # The CRC lets a reader trust the keys without reading the rest.
    header = header | {"runs": len(keys), "keys_crc32": zlib.crc32(keys.tobytes())}
    parts = (
        json.dumps(header).encode() + b"\n",
        keys.tobytes(),
        parameters.astype("<f8").tobytes(),
        records.view(np.uint8).data,
    )
    checksum = hashlib.sha256()
    for part in parts:
        checksum.update(part)
    path = folder / (checksum.hexdigest()[:NAME_LENGTH] + SUFFIX)
    write_whole(path, *parts)
    return path


@dataclass(frozen=True)
class RunFile:
    path: Path
    keys: np.ndarray
    parameter_count: int
    record_type: np.dtype
    records_offset: int

    @classmethod
    def open(cls, path: Path) -> "RunFile":
        """Read the header and the keys, and check the file's length."""
        with path.open("rb") as file:
            try:
                header = json.loads(file.readline())
                if header["format_version"] > FORMAT_VERSION:
                    verify(path)
                    raise NewerFormatError
                count, parameter_count = header["runs"], len(header["parameters"])
                record_type = np.dtype([tuple(field) for field in header["record"]])
                offset = file.tell() + count * (KEY_TYPE.itemsize + 8 * parameter_count)
                if path.stat().st_size != offset + count * record_type.itemsize:
                    raise CorruptFileError
                keys = file.read(count * KEY_TYPE.itemsize)
                if zlib.crc32(keys) != header["keys_crc32"]:
                    raise CorruptFileError
            except (ValueError, KeyError, TypeError, SyntaxError):
                raise CorruptFileError from None
        return cls(path, np.frombuffer(keys, KEY_TYPE), parameter_count, record_type, offset)

    def records(self, rows: np.ndarray) -> np.ndarray:
        return self._rows(self.record_type, self.records_offset, rows)

    def parameters(self, rows: np.ndarray) -> np.ndarray:
        if not self.parameter_count:
            return np.empty((len(rows), 0))
        row_type = np.dtype(("<f8", (self.parameter_count,)))
        return self._rows(row_type, self.records_offset - len(self.keys) * row_type.itemsize, rows)

    def header(self) -> dict:
        with self.path.open("rb") as file:
            return json.loads(file.readline())

    def copy_rows(self, rows: np.ndarray) -> Path:
        """Write these runs to a new file beside this one."""
        header = self.header()
        return _write(
            self.path.parent, header, self.keys[rows], self.parameters(rows), self.records(rows)
        )

    def _rows(self, row_type: np.dtype, offset: int, rows: np.ndarray) -> np.ndarray:
        return np.asarray(np.memmap(self.path, row_type, "r", offset, len(self.keys))[rows])


def verify(path: Path) -> None:
    with path.open("rb") as file:
        if hashlib.file_digest(file, "sha256").hexdigest()[:NAME_LENGTH] != path.stem:
            raise CorruptFileError
