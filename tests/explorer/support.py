"""Datasets of random numbers, which no packing can shrink, and a reader of a page's content."""

import base64
import json
import re
import zlib

import dask.array as da
import numpy as np
import xarray as xr

import kinetic
from kinetic.dataset.verdicts import LONG_NAMES
from kinetic.engine.variables import OBSERVABLE, provenance
from kinetic.model.catalog import load_model
from kinetic.regimes.verdict import Reason, Regime
from tests.support import TINY

RESULTS = ("growth_rate", "endemic_burden", "invasion_rate", "invasion_rate_error", "cycle_low")


def noise_sweep(
    grid, *, rows=0, columns=0, names=None, replicates=1, samples=3, observables=0, along=None
):
    """`grid` has the axes' lengths. Rows are a Sobol sample's, unless they have names."""
    random, lazy = np.random.default_rng(1), da.random.default_rng(1)
    axes = {name: np.arange(1.0, size + 1) for name, size in grid.items()}
    settings = {"grid": {name: axis.tolist() for name, axis in axes.items()}, "fixed": {}}
    coords, sizes = dict(axes), dict(grid)
    if rows := len(names) if names else rows:
        sizes, varied = {"point": rows} | sizes, [f"p{k}" for k in range(columns)]
        coords["point"] = ("point", names or np.arange(rows))
        coords |= {name: ("point", random.random(rows)) for name in varied}
        if names:
            coords["name"] = ("point", names)
            settings["points"] = [{"name": name} | dict.fromkeys(varied, 0) for name in names]
        else:
            ranges = {name: {"low": 0, "high": 1, "scale": "linear"} for name in varied}
            settings["sample"] = {"design": "sobol", "size": rows, "ranges": ranges}
    coords |= {"time": np.linspace(0, 1, samples), "label": ["a", "b"]}
    ds, dims, shape = xr.Dataset(coords=coords), tuple(sizes), tuple(sizes.values())

    def flags(kind):
        codes = [int(member) for member in sorted(kind)]
        meanings = " ".join(member.name.lower() for member in sorted(kind))
        attributes = {"flag_values": codes, "flag_meanings": meanings}
        return dims, random.choice(codes, shape).astype(np.int8), attributes

    def by_run(**inner):
        inner = {"replicate": replicates, **inner}
        chunks = (*["auto"] * len(shape), *inner.values())
        return (*dims, *inner), lazy.random((*shape, *inner.values()), chunks=chunks)

    ds["regime"], ds["regime_reason"] = flags(Regime), flags(Reason)
    for name in (*RESULTS, "theory_growth_rate"):
        ds[name] = dims, random.normal(size=shape) * 10.0 ** random.integers(-300, 100, shape)
    ds["seed"] = (*dims, "replicate"), random.integers(2**53, size=(*shape, replicates))
    ds["burden"], ds["mass"] = by_run(time=samples), by_run(time=samples, label=2)
    for k in range(observables):
        ds[f"seen{k}"] = *by_run(time=samples), {OBSERVABLE: "true"}
    if along:
        lines = ds["regime"].isel({along: 0}, drop=True)
        for name in (name for name in LONG_NAMES if name.startswith("threshold")):
            ds[name] = lines.dims, 1 + random.random(lines.shape), {"along": along}
        status = {"flag_values": [0], "flag_meanings": "found"}
        ds["threshold_status"] = lines.dims, np.zeros(lines.shape, np.int8), status
    return ds.assign_attrs(provenance(load_model("contagion_constant"), settings))


def content_of(page):
    def unpacked(entry):
        if "packed" not in entry:
            return entry
        raw = zlib.decompress(base64.b64decode(entry["packed"]))
        if "width" not in entry:
            return json.loads(raw)
        planes = np.frombuffer(raw, np.uint8).reshape(entry["width"], -1)
        return np.pad(planes, ((0, 8 - len(planes)), (0, 0))).T.copy().view(">f8").ravel()

    text = re.search(r'<script id="content"[^>]*>(.*?)</script>', page)[1]
    return json.loads(text, object_hook=unpacked)


def text_of(page):
    """The page without its scripts."""
    return page.partition("<script")[0]


def swept(folder, **changes):
    """TINY with some changes, of which None takes a key out."""
    settings = {key: value for key, value in (TINY | changes).items() if value is not None}
    return kinetic.run_sweep(settings, folder, name="demo", cores=1)
