"""Saltelli sweeps with made-up results, and functions whose Sobol indices are known."""

import json

import numpy as np
import xarray as xr
from scipy.stats import qmc

from kinetic.regimes.verdict import Regime

UNIT = {"alpha": (0, 1), "beta": (0, 1), "nu1": (0, 1)}
CIRCLE = dict.fromkeys(UNIT, (-np.pi, np.pi))


def saltelli(size, ranges=UNIT, *, seed=0, grid=None, point="point", **settings):
    """The coordinates and attributes alone. A range is (low, high) or (low, high, "log")."""
    d = len(ranges)
    a, b = np.hsplit(qmc.Sobol(2 * d, rng=seed).random(size), 2)
    mixed = [np.where(np.arange(d) == i, b, a) for i in range(d)]
    units = np.stack([a, b, *mixed], axis=1).reshape(-1, d).T
    coords = {point: (point, np.arange(size * (d + 2)))}
    for (name, (low, high, *log)), u in zip(ranges.items(), units, strict=True):
        coords[name] = point, low * (high / low) ** u if log else low + (high - low) * u
    listed = {name: {"low": ends[0], "high": ends[1]} for name, ends in ranges.items()}
    sample = {"design": "saltelli", "size": size, "ranges": listed}
    settings = {"sample": sample, "grid": grid or {}, "fixed": {}, "t_end": 10.0} | settings
    attributes = {"settings": json.dumps(settings), "model_name": "made_up"}
    return xr.Dataset(coords=coords | (grid or {}), attrs=attributes)


def with_noise(values, spread, replicates, *, seed=0):
    draws = np.random.default_rng(seed).normal(size=(*values.shape, replicates))
    noise = xr.DataArray(draws, {"replicate": range(replicates)}, (*values.dims, "replicate"))
    return values + spread * noise


def epidemic(size=64, **options):
    """Eradication where β/2 < α μ, and else an endemic level that is their difference."""
    ds = saltelli(size, **options)
    rate = ds.beta / 2 - ds.alpha * ds.get("mu", 1)
    time = xr.DataArray([0.0, 5.0, 10.0], {"time": [0.0, 5.0, 10.0]})
    burden = with_noise(np.exp(rate * time / 5), 0.05, 3).transpose(..., "replicate", "time")
    regime = xr.where(rate > 0, Regime.ENDEMIC, Regime.ERADICATION).astype(np.int8)
    flags = {
        "flag_values": [-1, 0, 1, 2, 3],
        "flag_meanings": "not_run undecided eradication endemic blow_up",
    }
    return ds.assign(
        regime=regime.assign_attrs(flags),
        p_eradication=1.0 * (rate <= 0),
        theory_growth_rate=rate,
        endemic_burden=rate.where(rate > 0),
        endemic_burden_error=xr.full_like(rate, 0.01).where(rate > 0),
        burden=burden,
        peak_burden=burden.max("time").assign_attrs(long_name="peak burden"),
        peak_time=burden.idxmax("time"),
        extinction_time=(5 + burden.isel(time=-1, drop=True)).where(rate <= 0),
    )


def ishigami(ds):
    return np.sin(ds.alpha) * (1 + 0.1 * ds.nu1**4) + 7 * np.sin(ds.beta) ** 2


_ALONE = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0])
_JOINT = 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
ISHIGAMI = np.array([_ALONE, _ALONE + _JOINT * np.array([1, 0, 1])]) / (_ALONE.sum() + _JOINT)


def both_below(ds):
    return (ds.alpha < 0.3) & (ds.beta < 0.6)


# With p = 0.3 and q = 0.6, α explains q² p (1 − p) alone, and q p (1 − p) in all.
BOTH_BELOW = np.array([[0.36 * 0.21, 0.09 * 0.24, 0], [0.6 * 0.21, 0.3 * 0.24, 0]]) / (0.18 * 0.82)


def linear(ds):
    """Its variance is 5/12."""
    return 2 * ds.alpha + ds.beta


LINEAR = np.array([[0.8, 0.2, 0], [0.8, 0.2, 0]])
