"""Why a result lacks a value at some points, and which calls would work instead."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from kinetic.dataset.design import settings
from kinetic.dataset.sensitivity import sobol
from kinetic.dataset.sensitivity.outcomes import (
    ERADICATION,
    MEANINGS,
    Outcome,
    beside,
    eradication_name,
    find_outcome,
)
from kinetic.dataset.sensitivity.saltelli import by_row
from kinetic.dataset.series import observables
from kinetic.dataset.tables import tally
from kinetic.dataset.verdicts import LONG_NAMES, has_regimes, results_by_meaning
from kinetic.errors import InputError
from kinetic.regimes.verdict import Reason, Regime

MOST_OTHERS, MOST_TRIED = 3, 7  # other results to name, and to read in the search for them
STATUSES = {"growth_rate": "growth_rate_status"}
STATUSES |= dict.fromkeys(("threshold", "threshold_low", "threshold_high"), "threshold_status")
DECIDING = {
    Reason.NOT_SETTLED: "longer extra runs (`follow_up: {longest: 1024}`)",
    Reason.RULES_STILL_CHANGING: "a `t_end` past the rules' last change",
    Reason.REPLICATES_DIFFER: "many more `agents`",
}
WITHIN_A_POINT = ("replicate", "label", "bin")
OF_VERDICTS = (ERADICATION, "p_eradication", "endemic_burden", "endemic_mass")


def refuse_gaps(dataset: xr.Dataset, point: str, outcome: Outcome) -> None:
    """Leaving a point out would bias every index, since gaps are not spread at random."""
    gaps = ~(abs(outcome.values) < np.inf)
    lacking = _anywhere(gaps)
    if not lacking.any():
        return
    causes = _causes(dataset, outcome, lacking)
    lines = [
        f"{outcome.name} has no {'final ' * (outcome.meaning == 'p_eradication')}value at "
        f"{int(lacking.sum()):,} of {lacking.size:,} points "
        f"({', '.join(causes.values())}), "
        "and Sobol indices need them all."
    ]
    if "not run" in causes or ("undecided" in causes and dataset.attrs.get("points_not_run")):
        lines.append("Run the sweep to its end.")
    elif "undecided" in causes:
        lines.append(_how_to_decide(dataset))
    calls = [*_repairs(dataset, point, outcome), *_selection(dataset, point, outcome, gaps)]
    lines += [f"Use {call}." for call in calls]
    if others := _other_results(dataset, point, outcome):
        lines.append(f"{'Or use' if calls else 'Use'} {' or '.join(map(repr, others))} instead.")
    elif len(lines) == 1:
        lines.append("Narrow the `ranges` to where it has a value.")
    raise InputError(" ".join(lines))


def _how_to_decide(dataset: xr.Dataset) -> str:
    if not settings(dataset).get("follow_up", True):
        return "`follow_up: true` may decide more points."
    name = results_by_meaning(dataset).get("regime_reason")
    reasons = dataset[name] if name else xr.DataArray(Reason.NOT_SETTLED)
    mends = [mend for reason, mend in DECIDING.items() if (reasons == reason).any()]
    if not mends:
        return "`regime_reason` says why points are undecided."
    return f"To decide more points, use {' and '.join(mends)}."


def _anywhere(mask: xr.DataArray, within: Sequence[str] = WITHIN_A_POINT) -> xr.DataArray:
    return mask.any([dim for dim in within if dim in mask.dims])


def _causes(dataset: xr.Dataset, outcome: Outcome, lacking: xr.DataArray) -> dict[str, str]:
    """Each cause with its count. A point counts under the first that holds."""
    masks = {"infinite": _anywhere(abs(outcome.values) == np.inf).to_numpy()}
    meaning = (outcome.meaning or "").removesuffix("_error")
    rest = {
        "extinction_time": "with a run that does not die out",
        "invasion_rate": "where no probe was needed",
        **dict.fromkeys(("cycle_low", "cycle_high"), "without a cycle"),
    }.get(meaning, "undefined")
    if (regime := beside(dataset, "regime", lacking)) is not None:
        words = {Regime.NOT_RUN: "not run"}
        if meaning in OF_VERDICTS or outcome.name in OF_VERDICTS:  # or a DataArray made from one
            words |= {Regime.UNDECIDED: "undecided", Regime.ERADICATION: "eradicated"}
            words |= {Regime.BLOW_UP: "blown up", Regime.ENDEMIC: "endemic at no settled level"}
        elif meaning not in LONG_NAMES and meaning != "extinction_time":
            words[Regime.BLOW_UP] = "blown up"
        masks |= {word: regime.to_numpy() == code for code, word in words.items()}
    causes, left = {}, lacking.to_numpy()
    for word, mask in masks.items():
        if count := np.count_nonzero(left & mask):
            causes[word], left = f"{count:,} {word}", left & ~mask
    status = beside(dataset, STATUSES.get(meaning), lacking)
    if left.any() and status is not None and status.dtype.kind == "i":
        causes[rest] = tally(status, left)
    elif left.any():
        causes[rest] = f"{left.sum():,} {rest}"
    return causes


def _repairs(dataset: xr.Dataset, point: str, outcome: Outcome) -> Iterator[str]:
    """Calls that ask nearly the same, each with what it assumes. Each is tried first."""
    name, meaning = outcome.name, outcome.meaning
    regime = dataset["regime"].compute() if "regime" in dataset else None
    if regime is None or not outcome.by_name or not (regime > Regime.NOT_RUN).all():
        return
    tries: list[tuple[str, str | xr.DataArray, dict, str]] = []
    if meaning == "endemic_burden":
        filled = dataset[name].where(regime != Regime.ERADICATION, 0)
        tries = [(f"ds.{name}.where(ds.regime != 1, 0)", filled, {}, "counts eradication as 0")]
    elif meaning == "endemic_mass":
        tries = [("'mass'", "mass", {}, "takes the final shares")]
    elif meaning == ERADICATION:
        sure = regime == Regime.ERADICATION
        tries = [("ds.regime == 1", sure, {}, "counts undecided as not eradicated")]
    elif meaning == "p_eradication":
        tries = [(f"ds.{name}", dataset[name], {}, "counts the runs that have died out so far")]
    elif meaning == "extinction_time" and (end := settings(dataset).get("t_end")):
        capped = dataset[name].fillna(end)
        tries = [(f"ds.{name}.fillna({end!r})", capped, {}, "counts survivors as t_end")]
    elif outcome.summary != "peak" and "time" in dataset[name].dims:
        if (stop := _before_any_stop(dataset, outcome)) is not None:
            tries = [(f"{name!r}, time={stop!r}", name, {"time": stop}, "is before any run stops")]
        else:
            peak = {"summary": "peak"}
            tries = [(f"{name!r}, summary='peak'", name, peak, "takes each run's highest value")]
    for text, variable, options, effect in tries:
        if _works(dataset, point, variable, **options):
            yield f"ds.kinetic.sensitivity({text}), which {effect}"


def _before_any_stop(dataset: xr.Dataset, outcome: Outcome) -> float | None:
    """The last sample before a run passes the ceiling, which is where that run has its peak."""
    peaks = beside(dataset, results_by_meaning(dataset, MEANINGS).get("peak_time"), outcome.values)
    if peaks is None or not (dataset["regime"] == Regime.BLOW_UP).any():
        return None
    earlier = dataset["time"][dataset["time"] < peaks.where(outcome.values.isnull()).min().item()]
    return float(f"{earlier.max().item():.12g}") if earlier.size else None


def _selection(
    dataset: xr.Dataset, point: str, outcome: Outcome, gaps: xr.DataArray
) -> Iterator[str]:
    """A place on the crossed axes where nothing lacks, if there is one."""
    whole = ~_anywhere(gaps, (point, "replicate"))
    if not whole.ndim or not outcome.by_name:
        return
    for position in np.argwhere(whole.to_numpy())[:MOST_TRIED]:
        place = dict(zip(whole.dims, map(int, position), strict=True))
        if _analysable(dataset, point, outcome.values.isel(place)):
            at = {dim: whole[dim].to_numpy().tolist()[k] for dim, k in place.items()}
            yield f"ds.sel({at!r}), where every point has one"
            return


def _other_results(dataset: xr.Dataset, point: str, outcome: Outcome) -> list[str]:
    ours = results_by_meaning(dataset, MEANINGS)
    names = [*observables(dataset)[:2], "burden"]
    if has_regimes(dataset):
        rates = (ours.get(meaning, "") for meaning in ("growth_rate", "theory_growth_rate"))
        names = [eradication_name(dataset), "burden", *rates, ours.get("peak_burden", ""), *names]
    found: list[str] = []
    for name in [name for name in dict.fromkeys(names) if name != outcome.name][:MOST_TRIED]:
        if len(found) < MOST_OTHERS and _works(dataset, point, name):
            found.append(name)
    return found


def _works(
    dataset: xr.Dataset,
    point: str,
    variable: str | xr.DataArray,
    summary: str | None = None,
    time: float | None = None,
) -> bool:
    try:
        values = find_outcome(dataset, point, variable, summary, time).values
    except InputError:
        return False
    return _analysable(dataset, point, values)


def _analysable(dataset: xr.Dataset, point: str, values: xr.DataArray) -> bool:
    if not np.isfinite(values).all():
        return False
    cells = [dim for dim in values.dims if dim not in (point, "replicate")]
    means = by_row(dataset, point, values, cells).mean(axis=-1)
    return any(sobol.varies(means[cell][:, :2]) for cell in np.ndindex(means.shape[:-2]))
