"""`kinetic.simulate`: one run, as a dataset."""

import os
from collections.abc import Mapping
from typing import Any

import xarray as xr

from kinetic.engine.batch import run_batch
from kinetic.engine.cautions import run_warnings, warn
from kinetic.engine.settings import RunSchema, check_settings, read_run_settings
from kinetic.engine.variables import provenance, run_dataset
from kinetic.errors import RunError
from kinetic.inputs.entries import Place, Problems, from_python
from kinetic.inputs.fields import read_fields
from kinetic.model.catalog import load_model
from kinetic.model.points import resolve_point


def simulate(
    model: str | os.PathLike[str], parameters: Mapping[str, Any] | None = None, **settings: Any
) -> xr.Dataset:
    """Run a model once.

    Parameters
    ----------
    model
        The name of a built-in model, or the path of a model file.
    parameters
        Values for some of the model's parameters; the rest take their defaults.
    **settings
        The run settings of a config: `agents` (10,000), `t_end` (200), `samples` (101), `seed` (1),
        `method` ("events", "counts" or "nanbu"), `dt` (10⁻³, for nanbu), `ceiling` (10¹²), `bins`
        and `common_random_numbers` (False).
        With a `seed` from a sweep's dataset and the sweep's settings, that run is repeated.

    Returns
    -------
    `mass`, `state_mean` and `state_variance` over time and label, `burden` over time, `seed`,
    `run_seconds`, each of the model's observables over time and, with `bins`, `histogram`.
    The method "counts" keeps no states, so it gives no `state_mean` or `state_variance`.

    Raises
    ------
    InputError
        Before the run, for a wrong model, parameter or setting.
    RunError
        If a probability leaves [0, 1], a rate turns negative, or a state leaves its domain.
    """
    definition = load_model(model)
    problems = Problems()
    entry = from_python(settings, Place(""))
    fields = read_fields(RunSchema, entry, problems)
    run_settings = read_run_settings(fields, problems)
    definition = definition.for_agents(fields.get("agents", definition.agents))
    with problems.at(entry.place):
        point = resolve_point(definition, parameters)
        if run_settings:
            check_settings(definition, run_settings, point, entry, problems)
    problems.raise_if_any()
    assert run_settings is not None
    warn(run_warnings(definition, run_settings.agents, point, 1))

    batch = run_batch(definition, run_settings, point, [fields["seed"]])
    if batch.failures:
        raise RunError(batch.failures[0])
    resolved = {"fixed": point, **run_settings.describe(), "seed": fields["seed"]}
    dataset = run_dataset(definition, run_settings, batch.records.reshape(()))
    return dataset.assign_attrs(provenance(definition, resolved))
