"""A sweep's summary tables and settings as one HTML page, for the workflow's report."""

import json
from html import escape

import pandas as pd
import xarray as xr

from kinetic.dataset.series import point_summaries, reported_series
from kinetic.dataset.tables import findings, named, span, tally
from kinetic.dataset.verdicts import LONG_NAMES, has_regimes, results_by_meaning
from kinetic.plots.accessor import KineticAccessor

MOST_ROWS = 500
STYLE = (
    "body { font: 15px/1.45 system-ui, sans-serif; margin: 2em; color: #222 }"
    "table { border-collapse: collapse } pre { background: #f5f5f5; padding: 1em; overflow: auto }"
    "td, th { padding: 0.2em 0.9em; border-bottom: 1px solid #ddd; text-align: left }"
)


def summary_page(name: str, dataset: xr.Dataset) -> str:
    settings = json.loads(dataset.attrs["settings"])
    parameters = {key: _listing(axis) for key, axis in settings.pop("grid").items()}
    parameters |= {key: f"{value:g}" for key, value in settings.pop("fixed").items()}
    sections = {"Findings": "".join(f"<p>{escape(line)}</p>" for line in findings(dataset))}
    if has_regimes(dataset) and (reason := results_by_meaning(dataset).get("regime_reason")):
        sections["Evidence"] = f"<p>{escape(tally(dataset[reason]))}</p>"
    if "threshold" in dataset:
        sections[f"Thresholds along {dataset.threshold.attrs['along']}"] = _table(
            _thresholds(dataset)
        )
    if "theory_growth_rate" in dataset:
        disagreements = KineticAccessor(dataset).disagreements()
        sections["Where simulation and theory disagree"] = _table(disagreements)
    if reported := reported_series(dataset):
        sections["Observables, from the lowest point to the highest"] = _table(
            pd.DataFrame(
                {"observable": name, **_ranges(series)} for name, series in reported.items()
            )
        )
    sections |= {
        "Parameters": _pairs(parameters, "parameter"),
        "Settings": _pairs({key: _listing(value) for key, value in settings.items()}, "setting"),
        f"Model: {dataset.attrs['model_name']}": f"<pre>{escape(dataset.attrs['model'])}</pre>",
        "Software": _pairs(json.loads(dataset.attrs["software_versions"]), "package"),
    }
    body = "".join(f"<h2>{escape(title)}</h2>\n{html}\n" for title, html in sections.items())
    return (
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{escape(name)}</title>\n'
        f"<style>{STYLE}</style>\n<h1>{escape(name)}</h1>\n{body}</html>\n"
    )


def _ranges(series: xr.DataArray) -> dict[str, str]:
    return {summary: span(means.to_numpy()) for summary, means in point_summaries(series).items()}


def _thresholds(dataset: xr.Dataset) -> pd.DataFrame:
    names = [name for name in LONG_NAMES if name.startswith("threshold") and name in dataset]
    lines = dataset[names].expand_dims("_line")  # a single line has no index otherwise
    table = lines.to_dataframe().reset_index().drop(columns="_line")
    status = named(table["threshold_status"].to_numpy(), dataset.threshold_status.attrs)
    first = [*dataset.threshold.dims, "threshold", "threshold_low", "threshold_high"]
    return table[first].assign(status=status, runs=table["threshold_runs"])


def _listing(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}: {item}" for key, item in value.items() if item is not None)
    if isinstance(value, list):
        shown = [f"{item:g}" for item in value]
        return ", ".join(shown if len(shown) <= 24 else [*shown[:3], "...", shown[-1]])
    return f"{value:g}" if isinstance(value, float) else str(value)


def _pairs(values: dict[str, str], kind: str) -> str:
    return _table(pd.DataFrame(values.items(), columns=[kind, "value"]))


def _table(table: pd.DataFrame) -> str:
    if table.empty:
        return "<p>None.</p>"
    html = table.head(MOST_ROWS).to_html(
        index=False, border=0, na_rep="", float_format="{:.4g}".format
    )
    more = len(table) - MOST_ROWS
    return html + (f"<p>The CSV table has {more:,} more.</p>" if more > 0 else "")
