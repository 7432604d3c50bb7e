"""The parts of the `kinetic.simulate` call that all runs share, as Python source."""

from typing import Any

import xarray as xr

from kinetic.dataset.design import settings
from kinetic.engine.settings import RunSchema
from kinetic.model.catalog import builtin_names, load_model


def shared_arguments(dataset: xr.Dataset, model: str | None) -> dict[str, Any]:
    """assets/point.js adds what varies: the point's parameters and agents, and the run's seed."""
    given = settings(dataset)
    keywords = [key for key in RunSchema.model_fields if key in given and key != "seed"]
    return {
        "model": repr(model or _likely_model(dataset)),
        "fixed": [f"{name!r}: {value!r}" for name, value in given["fixed"].items()],
        "settings": [f"{key}={given[key]!r}" for key in keywords],
    }


def _likely_model(dataset: xr.Dataset) -> str:
    """A user's file may have the name of a built-in model, so the text decides."""
    name = dataset.attrs["model_name"]
    is_builtin = name in builtin_names() and load_model(name).text == dataset.attrs["model"]
    return name if is_builtin else f"{name}.yaml"
