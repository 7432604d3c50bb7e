"""The conditions of a sweep's runs, in a sentence for the caption."""

import numpy as np
import xarray as xr

from kinetic.dataset.design import settings, varied_population
from kinetic.dataset.series import observables
from kinetic.plots.selection.theory import stored_model
from kinetic.plots.style.notation import format_number, format_parameters
from kinetic.plots.style.text import NO_BREAK_SPACE

MAX_NAMED_PARAMETERS = 6


def describe_conditions(dataset: xr.Dataset) -> str:
    """Such as `λ = 2; 3 runs of 10,000 agents to time 40.` It is empty if nothing is known."""
    parts = [part for part in (_changed_parameters(dataset), _size_of_runs(dataset)) if part]
    return "; ".join(parts) + "." if parts else ""


def _changed_parameters(dataset: xr.Dataset) -> str:
    """The fixed parameters that are not at the model's defaults."""
    model = stored_model(dataset)
    defaults = model.defaults if model else {}
    fixed = settings(dataset).get("fixed", {})
    changed = [(name, value) for name, value in fixed.items() if value != defaults.get(name)]
    text = format_parameters(dict(changed[:MAX_NAMED_PARAMETERS]))
    return f"{text}; …" if len(changed) > MAX_NAMED_PARAMETERS else text


def _size_of_runs(dataset: xr.Dataset) -> str:
    config, population = settings(dataset), varied_population(dataset)
    sizes = np.unique(config.get("agents", []) if population is None else population)
    if "t_end" not in config or "replicates" not in config or not sizes.size:
        return ""
    replicates = config["replicates"]
    runs = "run" if replicates == 1 else "runs"
    agents = f"{int(sizes[0]):,}"
    if len(sizes) > 1:
        agents += f" to {int(sizes[-1]):,}"
    text = (
        f"{replicates}{NO_BREAK_SPACE}{runs} of {agents}{NO_BREAK_SPACE}agents "
        f"to time{NO_BREAK_SPACE}{format_number(config['t_end'])}"
    )
    if config.get("follow_up") and not observables(dataset):  # only verdicts use the longer runs
        text += ", and longer ones where needed"
    return text
