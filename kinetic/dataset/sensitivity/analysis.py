"""Which parameters a result depends on: Sobol indices from a Saltelli sweep."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from kinetic.dataset.sensitivity import sobol
from kinetic.dataset.sensitivity.gaps import refuse_gaps
from kinetic.dataset.sensitivity.noise import find_noise, has_common_numbers
from kinetic.dataset.sensitivity.outcomes import Outcome, beside, find_outcome
from kinetic.dataset.sensitivity.saltelli import by_row, parameters, whole_design
from kinetic.errors import InputError
from kinetic.model.syntax.schema import giving_way
from kinetic.regimes.verdict import Regime

LONG_NAMES = {
    "first_order": "share of the variance from the parameter alone",
    "first_order_low": "lower end of the first-order index's 95% interval",
    "first_order_high": "upper end of the first-order index's 95% interval",
    "total_order": "share of the variance from the parameter, its interactions and noise",
    "total_order_low": "lower end of the total index's 95% interval",
    "total_order_high": "upper end of the total index's 95% interval",
    "total_order_noise": "part of the total index that is simulation noise",
}
WITH_LABELS = ("endemic_mass", "mass", "state_mean", "state_variance", "histogram")
FEW_POINTS = 20  # if the variance rests on fewer, the intervals are too narrow


@dataclass(frozen=True)
class Analysis:
    """A cell is a place on the crossed axes. One where the result does not vary has NaN."""

    label: str
    parameters: list[str]
    indices: dict[str, np.ndarray]  # by the keys of LONG_NAMES, as [*cell, parameter]
    noise_share: xr.DataArray  # over the cells, with their coordinates
    noise_source: str
    common_numbers: bool
    cautions: list[str]

    def noise_in_words(self, cell: tuple[int, ...] = ()) -> str:
        if np.isfinite(share := self.noise_share.to_numpy()[cell]):
            return _percent(share) if share else "none"
        # With independent seeds each total index holds all the noise.
        highs = self.indices["total_order_high"][cell]
        bound = 1 if self.common_numbers else highs.min(initial=1)
        return f"unknown, at most {max(bound, 0.01):.0%}" if bound < 0.99 else "unknown"


def sensitivity(
    dataset: xr.Dataset,
    variable: str | xr.DataArray,
    *,
    summary: str | None = None,
    time: float | None = None,
) -> xr.Dataset:
    """`ds.kinetic.sensitivity`, whose docstring describes it."""
    found = analyse(dataset, variable, summary, time)
    cells = found.noise_share
    free = partial(giving_way, taken={*cells.coords, *cells.dims})
    along = free("parameter")
    variables = {
        free(name): (
            (along, *cells.dims),
            np.moveaxis(values, -1, 0),
            {"long_name": LONG_NAMES[name]},
        )
        for name, values in found.indices.items()
    }
    variables[free("noise_share")] = (
        cells.dims,
        cells.to_numpy(),
        {"long_name": "share of the variance that is simulation noise", "note": found.noise_source},
    )
    return xr.Dataset(
        variables,
        {along: np.array(found.parameters, object), **cells.coords},
        {"result": found.label, "noise": found.noise_source, "cautions": " ".join(found.cautions)},
    )


def analyse(
    dataset: xr.Dataset,
    variable: str | xr.DataArray,
    summary: str | None = None,
    time: float | None = None,
) -> Analysis:
    dataset, point = whole_design(dataset)
    outcome = find_outcome(dataset, point, variable, summary, time)
    refuse_gaps(dataset, outcome)
    names, noise, cells = parameters(dataset), find_noise(dataset, outcome), _cells(outcome, point)

    runs = by_row(dataset, point, outcome.values, cells.dims)
    errors = None if noise.errors is None else by_row(dataset, point, noise.errors, cells.dims)
    table, weighty = np.full((len(LONG_NAMES), *cells.shape, len(names)), np.nan), []
    for cell in np.ndindex(cells.shape):
        means = runs[cell].mean(axis=-1)
        if not sobol.varies(means[:, :2]):
            continue
        values, unit = sobol.standardised(means)
        estimates = sobol.indices(values)
        first, total = zip(estimates, *sobol.intervals(values, estimates), strict=True)
        share, in_total = np.nan, np.full(len(names), np.nan)
        if noise.from_replicates:
            share, in_total = sobol.noise_of_replicates(runs[cell] / unit)
        elif errors is not None:
            share, in_total = sobol.noise_of_errors(errors[cell][..., 0] / unit)
            if share and has_common_numbers(dataset):  # errors do not tell how much of it cancels
                in_total[:] = np.nan
        cells.data[cell] = np.minimum(share, 1)
        table[:, *cell] = [*first, *total, np.minimum(in_total, total[0])]
        weighty.append(sobol.weighty_points(values))
    if not weighty:
        raise InputError(_no_variance(outcome, runs.mean(axis=-1)))
    cautions = _cautions(dataset, outcome, weighty, cells.size)
    indices = dict(zip(LONG_NAMES, table, strict=True))
    common = has_common_numbers(dataset)
    return Analysis(outcome.label, names, indices, cells, noise.source, common, cautions)


def _cells(outcome: Outcome, point: str) -> xr.DataArray:
    """NaN over the dimensions that stay. A selected label stays only if the result has labels."""
    one = outcome.values.isel({point: 0, "replicate": 0}, drop=True, missing_dims="ignore")
    foreign = ["time", "replicate"]
    if "label" not in one.dims and (outcome.meaning or outcome.name) not in WITH_LABELS:
        foreign.append("label")
    return xr.DataArray(
        np.full(one.shape, np.nan), one.drop_vars(foreign, errors="ignore").coords, one.dims
    )


def _no_variance(outcome: Outcome, means: np.ndarray) -> str:
    if any(map(sobol.varies, means.reshape(-1, *means.shape[-2:]))):
        return f"{outcome.name} varies at too few points to have Sobol indices; raise `size`"
    value = "" if sobol.varies(means) else f" (it is {means.flat[0]:.6g} at every point)"
    return (
        f"{outcome.label} does not vary over the sample{value}, so it has no Sobol indices; "
        "use another result, or wider `ranges`"
    )


def _cautions(dataset: xr.Dataset, outcome: Outcome, weighty: list[float], cells: int) -> list[str]:
    cautions = []
    if constant := cells - len(weighty):
        cautions.append(
            f"The result does not vary at {constant:,} of {cells:,} places on the other axes, "
            "which have no indices."
        )
    if min(weighty) < FEW_POINTS:
        cautions.append(
            f"The variance rests on about {min(weighty):.0f} of the points, so the intervals may "
            "be too narrow; raise `size`."
        )
    if len(parameters(dataset)) == 1:
        cautions.append("With one range both indices are 1 but for chance, and include any noise.")
    if outcome.summary == "peak" or outcome.meaning in ("peak_burden", "peak_time"):
        regime = beside(dataset, "regime", outcome.values)
        if regime is not None and (regime == Regime.BLOW_UP).any():
            cautions.append("Where a run blows up, its peak is only where it was stopped.")
    return cautions


def _percent(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{share:.{int(share < 0.0995)}%}"
