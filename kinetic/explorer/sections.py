"""The text below the map, as HTML that needs no script."""

import base64
import io
import json
import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np
import xarray as xr

from kinetic.dataset.design import point_axis, point_names, settings, varied
from kinetic.dataset.sensitivity.overview import overviews, sensitivity_table
from kinetic.dataset.sensitivity.saltelli import is_saltelli
from kinetic.dataset.tables import findings, span, tally_phrases
from kinetic.dataset.verdicts import LONG_NAMES, has_regimes, results_by_meaning
from kinetic.explorer.quantities import Summaries
from kinetic.explorer.reasons import THRESHOLD_SENTENCES
from kinetic.plots.accessor import KineticAccessor
from kinetic.plots.disagreements import LISTED_RESULTS
from kinetic.plots.figures.sensitivity import overview_figure
from kinetic.plots.selection.variables import flag_words
from kinetic.plots.style.saving import print_style
from kinetic.wording import counted, with_error, with_interval

MOST_ROWS, MOST_CELLS, MOST_LISTED = 500, 8000, 24
SCREEN_DPI = 100
DISAGREEING = (
    "<p>These need not be errors. Theory is about a very small burden among very many agents, so "
    "an outbreak may grow and still end, and a large burden may last where a small one cannot.</p>"
)


def sections(dataset: xr.Dataset, summaries: Summaries) -> str:
    found = {"Findings": "".join(f"<p>{escape(line)}</p>" for line in findings(dataset))}
    if has_regimes(dataset) and (reason := results_by_meaning(dataset).get("regime_reason")):
        found["Evidence"] = f"<p>{escape(tally_phrases(dataset[reason]))}</p>"
    if is_saltelli(dataset):
        found["Sensitivity"] = _sensitivity(dataset)
    if "threshold" in dataset:
        found[f"Thresholds along {dataset['threshold'].attrs['along']}"] = _thresholds(dataset)
    if "theory_growth_rate" in dataset:
        found["Where simulation and theory disagree"] = _disagreements(dataset)
    if summaries:
        found["Observables, from the lowest point to the highest"] = table(
            ["observable", *next(iter(summaries.values()))],
            (
                [name, *(span(mean.to_numpy()) for mean, _ in by_summary.values())]
                for name, by_summary in summaries.items()
            ),
        )
    versions = json.loads(dataset.attrs["software_versions"])
    found |= {
        "Parameters": table(["parameter", "value"], _parameters(dataset).items()),
        "Settings": table(["setting", "value"], _settings(dataset).items()),
        f"Model: {dataset.attrs['model_name']}": f"<pre>{escape(dataset.attrs['model'])}</pre>",
        "Software": table(["package", "version"], versions.items()),
    }
    return "\n".join(
        f"<section><h2>{escape(title)}</h2>\n{html}</section>" for title, html in found.items()
    )


def table(header: Sequence[str], rows: Iterable[Iterable[Any]], count: int = 0) -> str:
    """`count` is the number of rows in the whole table, if `rows` are only its first."""

    def line(cells: Iterable[Any], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(_cell(cell))}</{tag}>' for cell in cells)}</tr>"

    lines = [line(row, "td") for row in rows][: MOST_CELLS // len(header)]
    if not lines:
        return "<p>None.</p>"
    more = count - len(lines)
    return (
        f'<div class="table" tabindex="0"><table><thead>{line(header, "th")}</thead>\n'
        f"<tbody>{''.join(lines)}</tbody></table></div>"
        + (f"<p>The CSV table has {more:,} more.</p>" if more > 0 else "")
    )


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.4g}"
    return str(value)


def _sensitivity(dataset: xr.Dataset) -> str:
    places = list(overviews(dataset))
    indices, remarks = sensitivity_table(places)
    html = "".join(f"<p>{escape(remark)}</p>" for remark in remarks)
    if indices.empty:
        return html
    with print_style():
        figure = overview_figure(dataset, places[0])
        figure.savefig(picture := io.BytesIO(), format="png", dpi=2 * SCREEN_DPI)
    return (
        '<div class="picture" tabindex="0">'
        f'<img src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}" '
        f'width="{figure.get_figwidth() * SCREEN_DPI:.0f}" alt="The Sobol indices below, as bars">'
        "</div>" + table(list(indices.columns), indices.itertuples(index=False)) + html
    )


def _disagreements(dataset: xr.Dataset) -> str:
    points = KineticAccessor(dataset).disagreements()
    shown = points.head(MOST_ROWS).copy()
    shown["regime"] = [name.replace("_", "-") for name in shown["regime"]]
    if "growth_rate_error" in shown:
        errors = shown.pop("growth_rate_error")
        shown["growth_rate"] = list(map(with_error, shown["growth_rate"], errors))
    header = [LONG_NAMES[name] if name in LISTED_RESULTS else name for name in shown]
    html = table(header, shown.itertuples(index=False), len(points))
    return html if points.empty else html + DISAGREEING


def _thresholds(dataset: xr.Dataset) -> str:
    lines = dataset["threshold"]
    first = np.arange(min(lines.size, MOST_ROWS))
    places = np.unravel_index(first, lines.shape) if lines.dims else ()
    picks = {dim: xr.Variable("_line", at) for dim, at in zip(lines.dims, places, strict=True)}
    names = [str(dim) for dim in lines.dims]
    if point_axis(dataset) and point_names(dataset) is None:
        names[1:1] = varied(dataset)

    def column(name: str) -> list[Any]:
        return np.atleast_1d(dataset[name].isel(picks, missing_dims="ignore")).tolist()

    words = flag_words(dataset["threshold_status"])
    statuses = column("threshold_status")
    ends = column("threshold_low"), column("threshold_high")
    cells = [
        *(column(name) for name in names),
        map(with_interval, column("threshold"), *ends),
        (words[status] for status in statuses),
    ]
    header = [*names, "threshold (95% interval)", "outcome of the search"]
    explanations = "".join(
        f"<p><b>{words[status].capitalize()}.</b> {escape(sentence)}</p>"
        for status, sentence in THRESHOLD_SENTENCES.items()
        if status in statuses
    )
    return table(header, zip(*cells, strict=True), lines.size) + explanations


def _parameters(dataset: xr.Dataset) -> dict[str, str]:
    given = settings(dataset)
    found = {name: f"{span(dataset[name].to_numpy())}, by point" for name in varied(dataset)}
    for name, ends in given.get("sample", {}).get("ranges", {}).items():
        scale = ends.get("scale", "linear")
        found[name] = f"sampled from {ends['low']:g} to {ends['high']:g}, on a {scale} scale"
    return found | {name: _listing(v) for name, v in (given["grid"] | given["fixed"]).items()}


def _settings(dataset: xr.Dataset) -> dict[str, str]:
    given = {key: v for key, v in settings(dataset).items() if key not in ("grid", "fixed")}
    if "points" in given:
        given["points"] = f"{counted(len(given['points']), 'row')}, listed in the CSV table"
    if "sample" in given:
        given["sample"] = {key: v for key, v in given["sample"].items() if key != "ranges"}
    return {key: _listing(value) for key, value in given.items()}


def _listing(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}: {item}" for key, item in value.items() if item is not None)
    if isinstance(value, list):
        if len(value) <= MOST_LISTED:
            return ", ".join(map(_listing, value))
        return f"{_listing(value[:3])}, ..., {_listing(value[-1])} ({len(value):,} values)"
    return f"{value:g}" if isinstance(value, float) else str(value)
