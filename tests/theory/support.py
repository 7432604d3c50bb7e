"""Shared by the theory's tests and by benchmarks/validation.py."""

import numpy as np
import xarray as xr
import yaml
from scipy import stats

from kinetic import theory
from kinetic.engine.batch import run_batch
from kinetic.engine.variables import run_dataset
from kinetic.model.catalog import load_model, parse_model_once
from kinetic.theory.case import read_case

FALSE_ALARM = 1e-3  # the chance that a right model fails one comparison, over all its values


def variant(name, *edits):
    """A built-in model with some of its text replaced; `edits` are old, new, old, new..."""
    text = load_model(name).text
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return parse_model_once(text, "variant")


def replicates(model, parameters, count, **settings):
    """`count` seeded runs along `replicate`."""
    case = read_case(model, parameters, settings)
    batch = run_batch(case.model, case.settings, case.point, range(count))
    assert not batch.failures
    return run_dataset(case.model, case.settings, batch.records, ("replicate",))


def raw_moments(result):
    """∫ vᵏ f dv for k = 0, 1, 2. Unlike means, they are unbiased and defined for empty labels."""
    mean, variance = result.state_mean.fillna(0), result.state_variance.fillna(0)
    mass = result.mass
    return xr.concat([mass, mass * mean, mass * (variance + mean**2)], "order")


def misfit(runs, expected, *, single_run=False):
    """The largest deviation from the runs' mean, in units of what sampling error allows.

    With `single_run`, `expected` is itself one run and has the same spread as each of `runs`.
    """
    count = runs.sizes["replicate"]
    error = runs.std("replicate", ddof=1, skipna=False) * np.sqrt(1 / count + single_run)
    gap = abs(runs.mean("replicate", skipna=False) - expected)
    assert gap.size == error.size and np.isfinite(gap).all()
    allowed = stats.t.isf(FALSE_ALARM / 2 / gap.size, count - 1) * error
    return float((gap / (allowed + 1e-9)).max())  # a value with no spread must match to rounding


def distance(histogram, cdf):
    """The Kolmogorov–Smirnov distance at the bins' edges, for a histogram with mass 1 from 0 on."""
    return float(abs(histogram.cumsum("bin") - cdf(histogram.bin_high.values)).max())


def distance_allowed(agents):
    return stats.kstwobign.isf(FALSE_ALARM) / np.sqrt(agents)


def gamma_exchange():
    """v′ = B(v + v*) with B ~ Beta(a, a)."""
    return parse_model_once("""
        labels: [agents]
        parameters: {a: 2}
        interaction_rate: 1
        noise: {share: {law: beta, a: a, b: a}}
        interactions: [{agent: agents, partner: agents, state: "share * (v + v_star)"}]
        initial: {agents: {mass: 1, state: {law: uniform, low: 0, high: 2}}}
    """)


def selective(name):
    """`death` or `birth` with a β that depends on v and t."""
    return variant(name, "epsilon * beta", "epsilon * beta * (1 + sin(t)) * v**2 / (1 + v**2)")


def scheme_error(name, solution, refinement):
    """The L¹ error of the Fokker–Planck density at t = 2, with v and t refined together."""
    point, settings = {"t_stop": 1.5}, {"t_end": 2, "samples": 2}
    resolution = {"nodes": 400 * refinement, "steps": 8 * refinement}
    solved = theory.fokker_planck(name, point, **resolution, **settings).density[-1]
    shape = theory.inverse_gamma_equilibrium(solved.v, kappa=0.5).density
    exact = solution(point, **settings).mass[-1] * shape
    return float(abs(solved - exact).integrate("v").sum())


def written(**sections):
    """A model from the sections of its file."""
    return parse_model_once(yaml.safe_dump(sections, sort_keys=False), "written")


def switch(source, target, **keys):
    return {"from": source, "to": target, **keys}


def meeting(agent, partner, **keys):
    return {"agent": agent, "partner": partner, **keys}
