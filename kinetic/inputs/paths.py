"""Finding a file that another one names."""

import os
from pathlib import Path

from kinetic.inputs.entries import Place


def how_to_name(place: Place | None) -> str:
    """The mend for a path, given at this place, that leads nowhere."""
    in_file = place and os.path.isfile(place.file)  # noqa: PTH113
    start = "config's folder" if in_file else f"working directory, {Path.cwd()}"
    return f"give its path from the {start}"


def find_file(name: str, folder: Path) -> Path:
    """The file at that path from `folder`; if there is none, where it should have been."""
    # A config written on Windows may spell the path with backslashes.
    paths = [folder / os.path.expanduser(text) for text in (name, name.replace("\\", "/"))]  # noqa: PTH111
    return next(filter(os.path.isfile, paths), paths[0])
