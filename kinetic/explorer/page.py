"""Puts the text, the content, the scripts and plotly.js into one file."""

import base64
import hashlib
import json
from html import escape
from importlib.resources import files
from string import Template
from urllib.parse import quote

import xarray as xr
import zarr

from kinetic.explorer.content import content
from kinetic.explorer.quantities import summarise_observables
from kinetic.explorer.sections import sections
from kinetic.wording import counted

# They become one script, in this order: a page on `file://` cannot import modules.
SCRIPTS = (
    *("unpack", "text", "layers", "scales", "sweep", "colours", "sides", "cells", "dots"),
    *("overlays", "theory", "legend", "map", "pointer", "runs", "point", "controls", "main"),
)


def explorer_page(name: str, dataset: xr.Dataset, model: str | None = None) -> str:
    """The page for `results/summaries/NAME.html`. The dataset may be lazy, and of any size.

    `model` is what `kinetic.simulate` needs to find the model from the study's folder. By default
    it is the built-in model's name, or a file of the model's name.
    """
    with zarr.config.set({"async.concurrency": 2}):  # each reader holds a whole chunk
        summaries = summarise_observables(dataset)
        data, thinned = content(dataset, summaries, model)
        text = sections(dataset, summaries)
    plotly = files("plotly").joinpath("package_data", "plotly.min.js").read_text(encoding="utf-8")
    script = "\n".join(_asset(f"{part}.js") for part in SCRIPTS)
    points = counted(dataset["regime"].size, "point")
    return Template(_asset("page.html")).substitute(
        name=escape(name),
        subtitle=escape(f"{points} · model: {dataset.attrs['model_name']}"),
        address=quote(name, safe=""),
        thinned=_thinned(thinned),
        sections=text,
        style=_asset("page.css"),
        content=json.dumps(data, allow_nan=False).replace("<", r"\u003c"),
        plotly=plotly,
        script=script,
        script_hashes=" ".join(map(_hash_source, (plotly, script))),
    )


def _asset(name: str) -> str:
    return files("kinetic.explorer").joinpath("assets", name).read_text(encoding="utf-8")


def _hash_source(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _thinned(sentences: list[str]) -> str:
    if not sentences:
        return ""
    items = "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences)
    return (
        '<section id="thinned"><h2>What this page thinned</h2>'
        f"<p>To stay small, it keeps only these. The dataset has everything.</p><ul>{items}</ul>"
        "</section>"
    )
