"""Finding a model by its built-in name or by its path."""

import os
from functools import lru_cache
from pathlib import Path

from kinetic import limits
from kinetic.errors import InputError
from kinetic.inputs.encoding import read_text
from kinetic.inputs.entries import Place, Problems, shorten, unknown
from kinetic.inputs.paths import find_file, how_to_name
from kinetic.model.definition import Model
from kinetic.model.syntax.reader import parse_model

BUILTIN_FOLDER = Path(__file__).parent / "builtin"
ModelSource = str | os.PathLike[str] | Model

# All that is worked out for a model is kept for its object, so the same text gives the same object.
# The file is read every time, so a changed file is a new model.
parse_model_once = lru_cache(maxsize=128)(parse_model)


def builtin_names() -> list[str]:
    return sorted(path.stem for path in BUILTIN_FOLDER.glob("*.yaml"))


def locate_model(name: str, folder: Path) -> str:
    """What loads the same model from any working directory."""
    return name if name in builtin_names() else str(find_file(name, folder).absolute())


def load_model(source: ModelSource, folder: Path = Path(), place: Place | None = None) -> Model:
    """The built-in model of that name, or the file at that path from `folder`."""
    if isinstance(source, Model):
        return source
    name = os.fspath(source)
    if name in builtin_names():
        return parse_model_once(read_text(BUILTIN_FOLDER / f"{name}.yaml"), name, f"{name}.yaml")
    path = find_file(name, folder)
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        text = read_text(path, limits.MODEL_FILE_BYTES, "name repeated parts under `derived`")
        return parse_model_once(text, path.stem, str(path))
    problems = Problems()
    if Path(name).suffix or "/" in name:
        message = f"no model file at '{shorten(path, 200)}'; {how_to_name(place)}"
    else:
        nearby = [path.name for path in folder.glob("*.y*ml") if path.stem == name]
        message = unknown("model", name, nearby or builtin_names())
    problems.add(place or Place(""), message)
    raise InputError(problems.lines[0])
