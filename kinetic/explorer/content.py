"""All that the page's scripts know of a sweep, within a fixed size.

The map comes first, with the seed of a run at each point. The numbers and then the runs share what
it leaves. Each part is a layer: `values` at the product of `counts` positions along the axes.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr

from kinetic.dataset.verdicts import has_regimes, results_by_meaning
from kinetic.explorer.coordinates import bytes_per_row, coordinates_of, describe, first_view
from kinetic.explorer.packing import EXACT, FOUR_DIGITS, pack, size_of
from kinetic.explorer.quantities import Summaries, quantities
from kinetic.explorer.reasons import SENTENCES
from kinetic.explorer.repeating import shared_arguments
from kinetic.explorer.stability import stability_fields
from kinetic.explorer.style import describe_page_style, describe_regimes
from kinetic.explorer.thinning import Kept, some_of
from kinetic.explorer.trajectories import trajectories
from kinetic.plots.selection.marks import marked_points
from kinetic.plots.selection.thresholds import HIDDEN_STATUSES, THRESHOLD_RESULTS, searched_axis
from kinetic.plots.selection.variables import flag_words
from kinetic.plots.style.regimes import reason_name

# In bytes, before base64. With plotly.js and the text, ROOM makes a page of under 30 MB.
ROOM, MAP_ROOM, RUNS_ROOM, SEEDS_ROOM, THRESHOLDS_ROOM = 17e6, 10.6e6, 6e6, 2e6, 1e6
MAP_BYTES_PER_POINT = 10  # a seed, a regime, a reason and marks, compressed
NUMBERS_SHARE = 0.65  # of what the map leaves
MOST_SEEDS = 1000  # of one point


def content(
    dataset: xr.Dataset, summaries: Summaries, model: str | None
) -> tuple[dict[str, Any], list[str]]:
    """The content, and a sentence for each part that was thinned."""
    lost: dict[str, list[str]] = {}
    kept = Kept.all_of(dataset).within(MAP_ROOM, MAP_BYTES_PER_POINT, bytes_per_row(dataset))
    lost["The map"] = kept.losses()
    coordinates = coordinates_of(dataset, kept)
    found: dict[str, Any] = {
        "coordinates": [describe(dataset, coordinate, kept) for coordinate in coordinates],
        "counts": kept.counts,
        "firstView": first_view(dataset, coordinates),
        "style": describe_page_style(),
        "call": shared_arguments(dataset, model),
        "verdicts": _verdicts(dataset, kept) if has_regimes(dataset) else None,
        "stability": stability_fields(dataset, coordinates, kept),
    }
    if "seed" in dataset:
        found["seeds"], lost["Seeds"] = _seeds(dataset["seed"], kept)
    if "threshold" in dataset:
        found["thresholds"], lost["Thresholds"] = _thresholds(dataset, kept)

    room = NUMBERS_SHARE * (ROOM - size_of(found))
    found["quantities"], numbered = quantities(dataset, summaries, kept, room)
    lost["Numbers other than the regime" if has_regimes(dataset) else "Numbers"] = numbered.losses()

    room = min(ROOM - size_of(found), RUNS_ROOM)
    found["trajectories"], alike = [], defaultdict(list)
    for trajectory, losses in trajectories(dataset, kept, room):
        found["trajectories"].append(trajectory)
        alike[tuple(losses)].append(trajectory["name"])
    lost |= {f"Runs over time ({', '.join(names)})": list(key) for key, names in alike.items()}
    return found, [f"{part}: {'; '.join(losses)}." for part, losses in lost.items() if losses]


def _verdicts(dataset: xr.Dataset, kept: Kept) -> dict[str, Any]:
    def layer(codes: xr.DataArray) -> dict[str, Any]:
        return {"counts": kept.counts, "values": pack(kept.read(codes), FOUR_DIGITS)}

    names = results_by_meaning(dataset)
    reason = names.get("regime_reason")
    return {
        "regime": layer(dataset["regime"]),
        "regimes": describe_regimes(),
        "timeReached": names.get("time_reached"),
        "reason": reason and layer(dataset[reason]),
        "reasons": {
            int(code): {"name": reason_name(code), "sentence": sentence}
            for code, sentence in SENTENCES.items()
        },
        "marks": [
            {"name": mark.name, "glyph": mark.character, **layer(where)}
            for mark, where in marked_points(dataset)
        ],
    }


def _seeds(seeds: xr.DataArray, kept: Kept) -> tuple[dict[str, Any], list[str]]:
    replicates = seeds.sizes["replicate"]
    count = min(max(int(SEEDS_ROOM / EXACT / kept.count), 1), replicates, MOST_SEEDS)
    values = pack(kept.read(seeds.isel(replicate=slice(count))))  # a seed has 53 bits
    losses = [some_of(count, replicates, "replicates", first=True)] if count < replicates else []
    return {"counts": kept.counts, "replicates": count, "values": values}, losses


def _thresholds(dataset: xr.Dataset, among: Kept) -> tuple[dict[str, Any], list[str]]:
    """Four values for each line, kept at the first position along it."""
    along = str(searched_axis(dataset))
    kept = among.cut_to({along: 1}).within(THRESHOLDS_ROOM, len(THRESHOLD_RESULTS) * EXACT)
    results = [kept.read(dataset[name]) for name in THRESHOLD_RESULTS]
    layer = {
        "along": along,
        "statuses": flag_words(dataset["threshold_status"]),
        "hiddenStatuses": [int(status) for status in HIDDEN_STATUSES],
        "counts": kept.counts,
        "values": pack(np.stack(results, axis=-1)),
    }
    return layer, kept.losses(but=along)
