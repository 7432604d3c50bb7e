"""The manual leaves out nothing that is public, and its files are sound."""

import inspect
import re
import shutil

import pytest

import kinetic
from kinetic.dataset.peaks import PEAK_NAMES
from kinetic.dataset.verdicts import LONG_NAMES
from kinetic.model.catalog import builtin_names, load_model
from kinetic.model.laws import FAMILIES
from kinetic.model.syntax.schema import ModelSchema
from kinetic.plan.config import load_config
from kinetic.plan.schema import ConfigSchema, SweepSchema
from kinetic.plots.accessor import KineticAccessor
from kinetic.regimes.threshold.result import ThresholdStatus
from kinetic.regimes.verdict import Reason
from tests.support import BIN, ROOT, blocks, run
from tools.manual.pages import PAGES, steps_of

DOCS = ROOT / "docs"
LARGEST_PICTURE = 100_000  # bytes

METHODS = [value for name, value in vars(KineticAccessor).items() if not name.startswith("_")]
FUNCTIONS = [kinetic.simulate, kinetic.run_sweep, kinetic.snakefile]
FUNCTIONS += [getattr(kinetic.theory, name) for name in kinetic.theory.__all__]


def names_of(codes):
    return [code.name.lower() for code in codes if code.name != "NOT_RUN"]


@pytest.mark.parametrize(
    ("pages", "names"),
    [
        ("reference/model.md", [*ModelSchema.model_fields, *FAMILIES]),
        ("reference/config.md", [*SweepSchema.model_fields, *ConfigSchema.model_fields]),
        ("reference/results.md", [*LONG_NAMES, *PEAK_NAMES]),
        ("reference/python.md", [method.__name__ for method in METHODS]),
        ("method/thresholds.md", names_of(ThresholdStatus)),
        ("method/verdicts.md guides/undecided.md", names_of(Reason)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_public_name_is_explained(pages, names):
    text = "".join((DOCS / page).read_text("utf-8") for page in pages.split())
    assert [name for name in names if not re.search(f"`{name}[`:]", text)] == []


def test_every_public_function_is_in_the_reference():
    text = (DOCS / "reference" / "python.md").read_text("utf-8")
    listed = re.findall(r"autofunction:: \S+\.(\w+)", text)
    assert sorted(listed) == sorted(function.__name__ for function in FUNCTIONS + METHODS)


@pytest.mark.parametrize("function", FUNCTIONS + METHODS, ids=lambda function: function.__name__)
def test_every_argument_is_described(function):
    entries = re.findall(r"^\**([\w, ]+)(?: : .*)?\n    \S", inspect.getdoc(function), re.M)
    described = {name for entry in entries for name in entry.split(", ")}
    assert set(inspect.signature(function).parameters) - {"self"} <= described


def test_the_gallery_has_the_file_of_every_built_in_model():
    steps = [step for page in DOCS.glob("gallery/*.md") for step in steps_of(page)]
    shown = {step.argument: step.text for step in steps if step.action == "model"}
    assert shown == {name: load_model(name).text for name in builtin_names()}


@pytest.mark.parametrize("page", ["reference/config", "guides/scenarios", "guides/undecided"])
def test_a_config_that_is_only_shown_is_valid(page, tmp_path):
    (tmp_path / "c.yaml").write_text(blocks(f"docs/{page}.md", "yaml")[-1], encoding="utf-8")
    assert load_config([tmp_path / "c.yaml"]).sweeps


def test_every_picture_is_small_and_is_drawn_from_an_example():
    drawn = {
        (page.parent / step.text).resolve()
        for page in PAGES
        for step in steps_of(page)
        if step.action == "picture"
    }
    assert drawn == set(DOCS.glob("pictures/*.png"))
    assert max(picture.stat().st_size for picture in drawn) < LARGEST_PICTURE


@pytest.mark.slow
def test_a_broken_link_fails_the_build(tmp_path):
    for name in ("Makefile", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    shutil.copytree(DOCS, tmp_path / "docs")
    with (tmp_path / "docs" / "architecture.md").open("a") as page:
        page.write("\n[a](no-page.md) [b](performance.md#no-heading) ![c](no-picture.png)\n")
    command = ["make", "--assume-old=install", f"BIN={BIN}", "docs"]
    build = run(command, cwd=tmp_path, check=False)
    assert build.returncode
    assert all(name in build.stdout for name in ("no-page", "no-heading", "no-picture"))
