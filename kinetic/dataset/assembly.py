"""Stored runs to a dataset, one block of points at a time."""

import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, Final

import numpy as np
import xarray as xr
import zarr
from numcodecs import Zstd

from kinetic.dataset.peaks import peak_variables
from kinetic.dataset.reading import STAMP
from kinetic.dataset.verdicts import verdict_dataset
from kinetic.engine.batch import empty_records
from kinetic.engine.variables import Variable, run_variables
from kinetic.errors import KineticError
from kinetic.plan.definition import Sweep
from kinetic.store.files import draft_beside, draft_lost, publish, remove, remove_dead_drafts
from kinetic.store.inventory import take_inventory
from kinetic.store.names import check_names_fit_disk
from kinetic.store.store import RunStore
from kinetic.store.study import PARTIAL, Study
from kinetic.sweep.execution import read_runs
from kinetic.sweep.follow_ups import judge_points
from kinetic.theory.stability import growth_rates

BLOCK_BYTES, BLOCK_RUNS = 48e6, 32_768
# Format 2 has consolidated metadata in its specification, so every reader opens it in silence.
ZARR_FORMAT: Final = 2


class RunsMissingError(KineticError):
    """A whole dataset was asked for, but not all its runs are stored."""


def assemble(sweep: Sweep, study: Study, *, partial: bool = False) -> xr.Dataset:
    """Build the sweep's dataset aside and swap it in. Returns it, lazily opened."""
    target, store = study.dataset(sweep.name), RunStore(study.runs)
    check_names_fit_disk(sweep, study)
    remove_dead_drafts(study.results)
    with draft_beside(target) as draft:
        arrays = _create_arrays(sweep, draft)
        summary = verdict_dataset(sweep, _write_runs(sweep, store, arrays, partial), store)
        if summary.attrs["thresholds_not_run"] and not partial:
            raise RunsMissingError(f"{sweep.name}: runs for the thresholds are missing")
        _write_summary(sweep, summary, draft)
        if not take_inventory(draft, [*arrays, *map(str, summary.variables)]):
            raise draft_lost(target)
        if study.dataset_state(sweep) == "stale":  # what was made from it goes with it
            for path in (study.table, study.figures, study.summary):
                remove(path(sweep.name))
        publish(draft, target)
    remove(study.stale_note(sweep.name))
    if study.attributes(preview := sweep.name + PARTIAL) and not study.is_whole(preview):
        remove(study.dataset(preview))
        remove(study.table(preview))
    return xr.open_zarr(target, chunks=None)


def _write_summary(sweep: Sweep, summary: xr.Dataset, path: Path) -> None:
    for variable in summary.data_vars.values():
        variable.attrs[STAMP] = sweep.fingerprint
    # No integer gets a fill value, or xarray would read it as floats with gaps. Format 2 then
    # leaves a chunk that is not written undefined, so those with only zeros are written too.
    summary.to_zarr(
        path,
        mode="a",
        zarr_format=ZARR_FORMAT,
        consolidated=True,
        encoding={
            name: {"_FillValue": None}
            for name, values in summary.coords.items()
            if values.dtype.kind in "fi"
        },
        write_empty_chunks=True,
    )


def _write_runs(
    sweep: Sweep, store: RunStore, arrays: dict[str, Any], partial: bool
) -> dict[str, np.ndarray]:
    """Write the variables that have a value for each run, and return each point's verdicts."""
    verdicts: dict[str, np.ndarray] = {}

    def keep(points: np.ndarray, found: dict[str, np.ndarray]) -> None:
        for name, values in found.items():
            if name not in verdicts:
                verdicts[name] = np.full(
                    (sweep.point_count, *values.shape[1:]),
                    np.nan if values.dtype.kind == "f" else 0,
                    values.dtype,
                )
            verdicts[name][points] = values

    for region, points in _blocks(sweep.shape, _chunk_shape(sweep)):
        records = read_runs(sweep, points, store)
        block = records.reshape(*(part.stop - part.start for part in region), sweep.replicates)
        for name, (_, values, _) in _run_variables(sweep, block).items():
            arrays[name][region] = values

        for part, found in judge_points(sweep, points, store, records=records):
            if not partial and found["unfinished"].any():
                raise RunsMissingError(f"{sweep.name}: runs are missing")
            keep(part, found)
        for part, rates in _theory(sweep, points):
            keep(part, {"theory_growth_rate": rates})
    return verdicts


def _theory(sweep: Sweep, points: range) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The numbers of some of the points, and linear stability there."""
    for population in sweep.populations if sweep.model.has_regimes else ():
        if own := population.own_points(points):
            numbers, one = np.arange(own.start, own.stop), population.sweep
            if (rates := growth_rates(one.model, one.values_at(numbers))) is not None:
                yield population.points[numbers], np.broadcast_to(rates, len(own))


def _run_variables(sweep: Sweep, records: np.ndarray) -> dict[str, Variable]:
    peaks = peak_variables(sweep.model, sweep.settings.times, records)
    return run_variables(sweep.model, records) | peaks


def _chunk_shape(sweep: Sweep) -> tuple[int, ...]:
    """Whole trailing axes and part of one more, so that a chunk is a range of points."""
    room = max(int(min(BLOCK_BYTES / sweep.bytes_per_run, BLOCK_RUNS)) // sweep.replicates, 1)
    chunk: list[int] = []
    for length in reversed(sweep.shape):
        pieces = math.ceil(length / min(room, length))
        chunk.insert(0, math.ceil(length / pieces))
        room = max(room // length, 1)
    return tuple(chunk)


def _blocks(shape: tuple[int, ...], chunk: tuple[int, ...]) -> Iterator[tuple[tuple, range]]:
    """Each chunk's region of the grid, and the numbers of its points."""
    pieces = [
        [slice(start, min(start + step, length)) for start in range(0, length, step)]
        for length, step in zip(shape, chunk, strict=True)
    ]
    first = 0
    for region in product(*pieces):
        count = math.prod(part.stop - part.start for part in region)
        yield region, range(first, first + count)
        first += count


def _create_arrays(sweep: Sweep, path: Path) -> dict[str, Any]:
    chunk = _chunk_shape(sweep)
    group = zarr.open_group(path, mode="w", zarr_format=ZARR_FORMAT)
    one_run = _run_variables(sweep, empty_records(sweep.model, sweep.settings, 1))
    return {
        name: group.create_array(
            name,
            shape=(*sweep.shape, sweep.replicates, *values.shape[1:]),
            chunks=(*chunk, sweep.replicates, *values.shape[1:]),
            dtype=values.dtype,
            fill_value=np.nan if values.dtype.kind == "f" else None,
            compressors=Zstd(level=1),
            attributes={
                **attributes,
                STAMP: sweep.fingerprint,
                "_ARRAY_DIMENSIONS": [*sweep.dims, "replicate", *dims],
            },
            config={"write_empty_chunks": True},
        )
        for name, (dims, values, attributes) in one_run.items()
    }
