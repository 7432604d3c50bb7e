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
from kinetic.dataset.tables import findings, named, span, tally
from kinetic.dataset.verdicts import has_regimes, results_by_meaning
from kinetic.explorer.quantities import Summaries
from kinetic.plots.accessor import KineticAccessor
from kinetic.plots.figures.sensitivity import overview_figure
from kinetic.plots.style.saving import print_style
from kinetic.wording import counted

MOST_ROWS, MOST_CELLS, MOST_LISTED = 500, 8000, 24
SCREEN_DPI = 100
DISAGREEING = (
    "<p>These need not be errors. Theory is about a very small burden among very many agents, so "
    "an outbreak may grow and still end, and a large burden may last where a small one cannot.</p>"
)


def sections(dataset: xr.Dataset, summaries: Summaries) -> str:
    found = {"Findings": "".join(f"<p>{escape(line)}</p>" for line in findings(dataset))}
    if has_regimes(dataset) and (reason := results_by_meaning(dataset).get("regime_reason")):
        found["Evidence"] = f"<p>{escape(tally(dataset[reason]))}</p>"
    if is_saltelli(dataset):
        found["Sensitivity"] = _sensitivity(dataset)
    if "threshold" in dataset:
        found[f"Thresholds along {dataset['threshold'].attrs['along']}"] = _thresholds(dataset)
    if "theory_growth_rate" in dataset:
        wrong = KineticAccessor(dataset).disagreements()
        html = table(list(wrong.columns), wrong.head(MOST_ROWS).itertuples(index=False), len(wrong))
        found["Where simulation and theory disagree"] = html if wrong.empty else html + DISAGREEING
    if summaries:
        found["Observables, from the lowest point to the highest"] = table(
            ["observable", *next(iter(summaries.values()))],
            (
                [name, *(span(values.to_numpy()) for values in by_summary.values())]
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


def _thresholds(dataset: xr.Dataset) -> str:
    lines = dataset["threshold"]
    first = np.arange(min(lines.size, MOST_ROWS))
    places = np.unravel_index(first, lines.shape) if lines.dims else ()
    picks = {dim: xr.Variable("_line", at) for dim, at in zip(lines.dims, places, strict=True)}
    names = [str(dim) for dim in lines.dims]
    if point_axis(dataset) and point_names(dataset) is None:
        names[1:1] = varied(dataset)
    results = ("threshold", "threshold_low", "threshold_high", "threshold_status", "threshold_runs")
    names += [name for name in results if name in dataset]
    columns = (dataset[name].isel(picks, missing_dims="ignore") for name in names)
    cells = (named(np.atleast_1d(column), column.attrs).tolist() for column in columns)
    return table(names, zip(*cells, strict=True), lines.size)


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
