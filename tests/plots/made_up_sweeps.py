"""Datasets shaped like a sweep's, with made-up results, so that figures are tested without runs."""

import json

import numpy as np
import xarray as xr

from kinetic.model.catalog import load_model
from kinetic.regimes.verdict import Regime
from kinetic.theory.stability import growth_rates

ALPHAS = np.round(np.arange(1, 17) * 0.05, 2)
BETAS = np.round(np.arange(1, 9) * 0.1, 1)
FOUR_AXES = {
    "alpha": ALPHAS,
    "beta": BETAS,
    "mu": [1, 3.16227766017, 10],
    "nu1": [0, 0.05, 0.1, 0.2],
}
GRID = {"alpha": ALPHAS, "beta": BETAS, "mu": [1, 10], "nu1": [0, 0.1]}
PLANE = {"alpha": [0.1, 0.2, 0.5, 0.8], "beta": [0.2, 0.4]}
KINDS = ["regimes", "endemic_burden", "growth_rate"]
TIMES = np.linspace(0, 40, 5)
REPLICATE_FACTORS = np.array([0.8, 1.0, 1.5])
BIN_EDGES = np.array([0.0, 1.0, 2.0, 4.0])
INTERVAL = (-0.01, 0.02)


def critical_alpha(beta=0.4, mu=1.0, nu1=0.0, gamma=0.3, nu2=0.2, lam=1.0):
    """The closed form for constant probabilities."""
    gain = np.maximum(nu2 - nu1, 0) * beta * (lam * beta + mu * gamma) / (lam * gamma)
    return (-beta + np.sqrt(beta**2 + 4 * gain)) / 2


def made_up_sweep(
    grid,
    *,
    points=None,
    names=None,
    sampled=None,
    model="contagion_constant",
    fixed=None,
    threshold=False,
    runs=True,
):
    """Regimes follow the sign of the theory's rate, and blow-up begins at a rate of 0.3.

    `points` are a table's columns; `sampled` gives the scale of each, if they are a sample.
    """
    model = load_model(model) if isinstance(model, str) else model
    grid = {name: np.array(values, dtype=float) for name, values in grid.items()}
    ds = xr.Dataset(coords=_coordinates(model, grid, points or {}, names))
    fixed = {k: v for k, v in {**model.defaults, **(fixed or {})}.items() if k not in ds.coords}
    axes = ("point",) * bool(points) + tuple(grid)
    sizes = {axis: ds.sizes[axis] for axis in axes}
    mesh = {name: ds[name].variable.set_dims(sizes).values for name in (*(points or ()), *grid)}
    agents = np.broadcast_to(mesh.pop("agents", model.agents), tuple(sizes.values()))
    rates = (
        growth_rates(model.for_agents(int(n)), {**fixed, **mesh}) * (agents == n)
        for n in np.unique(agents)
    )
    rate = xr.DataArray(sum(rates), dims=axes)
    regime = xr.where(rate > 0.3, Regime.BLOW_UP, Regime.ENDEMIC).where(
        rate > 0, Regime.ERADICATION
    )
    ds["regime"] = regime.astype(np.int8)
    ds["theory_growth_rate"] = rate
    ds["growth_rate"] = rate + 0.002
    ds["growth_rate_error"] = xr.full_like(rate, 0.004)
    ds["endemic_burden"] = (10 * rate).where(regime == Regime.ENDEMIC)
    ds["endemic_burden_error"] = ds.endemic_burden / 50
    ds = ds.assign_coords(label=np.array(model.labels, dtype=object))
    weights = np.arange(1, len(model.labels) + 1)
    shares = xr.DataArray(weights / weights.sum(), dims="label")
    ds["endemic_mass"] = (0 * ds.endemic_burden + 1) * shares
    if runs:
        ds = ds.assign_coords(time=TIMES, replicate=np.arange(len(REPLICATE_FACTORS)))
        factors = xr.DataArray(REPLICATE_FACTORS, dims="replicate")
        ds["burden"] = (np.exp(rate * ds.time) * factors).transpose(..., "replicate", "time")
        ds["mass"] = (0 * ds.burden + factors * (1 + ds.time) / 100) * shares
        ds["histogram"] = ds.mass * xr.DataArray([0.5, 0.3, 0.2], dims="bin")
        low, high = BIN_EDGES[:-1], BIN_EDGES[1:]
        ds = ds.assign_coords(bin=(low + high) / 2, bin_low=("bin", low), bin_high=("bin", high))
    if threshold:
        values = {name: ds[name] if name in ds else fixed[name] for name in ("beta", "mu", "nu1")}
        edge = critical_alpha(**values) + 0 * ds.regime.isel(alpha=0, drop=True)
        edge = edge.where((edge > grid["alpha"][0]) & (edge < grid["alpha"][-1]))
        ds["threshold"] = edge.assign_attrs(along="alpha", long_name="threshold")
        ds["threshold_low"], ds["threshold_high"] = (edge + offset for offset in INTERVAL)
        flags = {"flag_values": [0, 1], "flag_meanings": "found no_crossing"}
        ds["threshold_status"] = edge.isnull().astype(np.int8).assign_attrs(flags)
    config = {"grid": {name: list(values) for name, values in grid.items()}, "fixed": fixed}
    config |= {} if "agents" in ds else {"agents": 10_000}
    if sampled:
        config["sample"] = {"ranges": {name: {"scale": scale} for name, scale in sampled.items()}}
    elif points:
        config["points"] = [dict.fromkeys(points, 0)]  # figures read only the keys
    config |= {"t_end": 40.0, "replicates": len(REPLICATE_FACTORS)}
    return ds.assign_attrs(model=model.text, model_name=model.name, settings=json.dumps(config))


def _coordinates(model, grid, points, names):
    coords = {}
    for name, values in {**points, **grid}.items():
        dim = name if name in grid else "point"
        if parameter := model.parameters.get(name):
            coords[name] = (
                dim,
                np.array(values, float),
                {"long_name": parameter.description or name},
            )
        else:
            coords[name] = dim, np.array(values, np.int64)
    if points:
        index = np.array(names, object) if names else np.arange(len(next(iter(points.values()))))
        coords["point"] = "point", index
    if names:
        coords["name"] = "point", index
    return coords


def made_up_sample(count, *parameters, grid=None, **options):
    """Random points; μ is on a log scale."""
    shares = np.random.default_rng(1).random((len(parameters), count))
    points = {
        name: 10**share if name == "mu" else 0.05 + 0.75 * share
        for name, share in zip(parameters, shares, strict=True)
    }
    scales = {name: "log" if name == "mu" else "linear" for name in parameters}
    return made_up_sweep(grid or {}, points=points, sampled=scales, **options)
