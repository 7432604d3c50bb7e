"""`kinetic.simulate`: one run, as a dataset."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import xarray as xr

from kinetic.engine.batch import run_batch
from kinetic.engine.cautions import run_warnings, warn
from kinetic.engine.settings import RunSchema, RunSettings, check_settings, read_run_settings
from kinetic.engine.variables import provenance, run_dataset
from kinetic.errors import RunError
from kinetic.inputs.entries import Place, Problems, from_python
from kinetic.inputs.fields import read_fields
from kinetic.model.catalog import load_model
from kinetic.model.definition import Model
from kinetic.model.points import resolve_point


def simulate(
    model: str | os.PathLike[str], parameters: Mapping[str, Any] | None = None, **settings: Any
) -> xr.Dataset:
    """Run a model once.

    The first call with a model compiles it, which takes some seconds. Later calls reuse that, in
    any process and with any parameters.

    Parameters
    ----------
    model
        The name of a built-in model, or the path of a model file.
    parameters
        Values for some of the model's parameters; the rest take their defaults.
    **settings
        Any of those below, which are also the run settings of a config.

    Other Parameters
    ----------------
    agents : int, default 10,000
        The size N of the population; up to 10¹² with the method "counts".
    t_end : float, default 200
        The time at which the run ends, in the unit of the model's rates.
    samples : int, default 101
        The number of evenly spaced output times, 0 and `t_end` included.
    seed : int, default 1
        Decides all random numbers. With a seed from a sweep's dataset and that sweep's settings,
        its run is repeated exactly.
    method : {"events", "counts", "nanbu"}, default "events"
        "events" follows every agent and its state. "counts" follows only how many agents have each
        label (compartment). It is far faster, and takes 2,000 labels where the others take 64, but
        nothing in the model may read a state. "nanbu" is the paper's Algorithm 1, a slow reference.
    dt : float, default 0.001
        The time step of "nanbu". The other methods do not use it.
    ceiling : float, default 1e12
        The run stops as blow-up at the first sample whose burden is above this. Later ones are NaN.
    bins : list or dict, optional
        The edges of a histogram of the states, written like an axis of a config: `[0, 1, 5]`, or
        `{"start": 0, "stop": 5, "num": 101}`. Not with "counts".
    common_random_numbers : bool, default False
        Whether a seed gives the same draws whatever the parameters, as in a sweep with this key.

    Returns
    -------
    xarray.Dataset
        `mass` (the share of the agents), `state_mean` and `state_variance` over time and label;
        `burden` and each of the model's observables over time; `seed` and `run_seconds`; and with
        `bins`, `histogram`. The method "counts" gives no `state_mean` or `state_variance`.

    Raises
    ------
    InputError
        Before the run, for a wrong model, parameter or setting.
    RunError
        If a probability leaves [0, 1], a rate turns negative, or a state leaves its domain.

    Examples
    --------
    >>> run = simulate("sir", {"beta": 0.4}, agents=10**6, t_end=100, method="counts")
    >>> infected = run["mass"].sel(label="infected")
    """
    run = _read_run(load_model(model), parameters, settings)
    warn(run_warnings(run.model, run.settings.agents, run.point, count=1))

    batch = run_batch(run.model, run.settings, run.point, [run.seed])
    if batch.failures:
        raise RunError(batch.failures[0])

    dataset = run_dataset(run.model, run.settings, batch.records.reshape(()))
    as_config = {"fixed": run.point, **run.settings.describe(), "seed": run.seed}
    return dataset.assign_attrs(provenance(run.model, as_config))


class _Run(NamedTuple):
    """All that decides a run's numbers."""

    model: Model
    point: dict[str, float]  # every parameter's value
    settings: RunSettings
    seed: int


def _read_run(model: Model, parameters: Mapping[str, Any] | None, given: dict[str, Any]) -> _Run:
    """Raises one InputError for all that is wrong in the parameters and the `given` settings."""
    problems = Problems()
    entry = from_python(given, Place(""))
    fields = read_fields(RunSchema, entry, problems)  # leaves out those that are wrong
    settings = read_run_settings(fields, problems)
    model = model.for_agents(fields.get("agents", model.agents))
    with problems.at(entry.place):
        point = resolve_point(model, parameters)
        if settings:
            check_settings(model, settings, point, entry, problems)
    problems.raise_if_any()
    assert settings is not None
    return _Run(model, point, settings, fields["seed"])
