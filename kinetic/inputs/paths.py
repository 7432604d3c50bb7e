"""Finding a file that another one names."""

import os
from pathlib import Path


def find_file(name: str, folder: Path) -> Path:
    """The file at that path from `folder`; if there is none, where it should have been."""
    # A config written on Windows may spell the path with backslashes.
    paths = [folder / os.path.expanduser(text) for text in (name, name.replace("\\", "/"))]  # noqa: PTH111
    return next(filter(os.path.isfile, paths), paths[0])
