"""Where the simulation noise of a result can be read from, and what it does to the indices."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from kinetic.dataset.design import settings
from kinetic.dataset.sensitivity.outcomes import ERADICATION, Outcome, beside
from kinetic.dataset.verdicts import results_by_meaning
from kinetic.regimes.verdict import Regime

WITH_ERRORS = ("endemic_burden", "growth_rate", "invasion_rate")
STANDARD_ERRORS_WIDE = 3.92  # a 95% interval


@dataclass(frozen=True)
class Noise:
    source: str  # in words: how it is known, or why it is not
    from_replicates: bool = False
    errors: xr.DataArray | None = None  # standard errors, in the shape of the values


def has_common_numbers(dataset: xr.Dataset) -> bool:
    return bool(settings(dataset).get("common_random_numbers"))


def find_noise(dataset: xr.Dataset, outcome: Outcome) -> Noise:
    values, ours = outcome.values, results_by_meaning(dataset)
    if values.sizes.get("replicate", 0) > 1:
        return Noise("from the scatter of the replicates", from_replicates=True)
    if _is_copy(dataset, ours.get("theory_growth_rate"), values):
        return Noise("none, since theory is exact", errors=xr.zeros_like(values))
    if (errors := _standard_errors(dataset, outcome)) is not None:
        if not np.isfinite(errors).all():
            return Noise("unknown, since some points have no standard error")
        bound = "; an upper estimate, since common random numbers move points together"
        return Noise(
            "from the standard errors" + bound * has_common_numbers(dataset), errors=errors
        )
    if outcome.meaning in (ERADICATION, "p_eradication") or outcome.name == "regime":
        return Noise("unknown, since a point's runs give one verdict between them")
    if "replicate" in values.coords:
        return Noise("unknown with one replicate; use `replicates: 2` or more")
    return Noise("unknown, since the result has neither replicates nor a standard error")


def _standard_errors(dataset: xr.Dataset, outcome: Outcome) -> xr.DataArray | None:
    values, ours = outcome.values, results_by_meaning(dataset)
    if outcome.meaning == "threshold":
        low, high = (beside(dataset, f"threshold_{end}", values) for end in ("low", "high"))
        return None if low is None or high is None else (high - low) / STANDARD_ERRORS_WIDE
    pairs = [(ours.get(meaning), ours.get(f"{meaning}_error")) for meaning in WITH_ERRORS]
    for name, error in [*pairs, (outcome.name, f"{outcome.name}_error")]:
        errors = beside(dataset, error, values)
        if errors is not None and errors.dtype.kind == "f" and _is_copy(dataset, name, values):
            regime = beside(dataset, "regime", values)
            if name == ours.get("endemic_burden") and regime is not None:
                return errors.where(regime != Regime.ERADICATION, 0)  # a user's 0 there is exact
            return errors
    return None


def _is_copy(dataset: xr.Dataset, name: str | None, values: xr.DataArray) -> bool:
    """Whether `values` are that variable, but for filled gaps. Its name would outlast a log."""
    stored = beside(dataset, name, values)
    if stored is None or stored.isnull().all():
        return False
    return bool(((stored == values) | stored.isnull()).all())
