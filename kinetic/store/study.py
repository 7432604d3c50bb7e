"""Where a study keeps its results, and whether a dataset there is current."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kinetic.plan.definition import Sweep
from kinetic.plan.runs import KEY_TYPE
from kinetic.store.files import remove, write_whole
from kinetic.store.inventory import INVENTORY, find_damage
from kinetic.store.runfile import SUFFIX

PARTIAL = ".partial"  # ends the name of a partial dataset that stands beside a whole, stale one


@dataclass(frozen=True)
class Study:
    folder: Path = Path()

    @property
    def results(self) -> Path:
        return self.folder / "results"

    @property
    def runs(self) -> Path:
        return self.results / "runs"

    def dataset(self, name: str) -> Path:
        return self.results / f"{name}.zarr"

    def table(self, name: str) -> Path:
        return self.results / f"{name}.csv"

    def figures(self, name: str) -> Path:
        return self.results / "figures" / name

    def summary(self, name: str) -> Path:
        return self.results / "summaries" / f"{name}.html"

    def stale_note(self, name: str) -> Path:
        return self.results / f"{name}.STALE.txt"

    def dataset_names(self) -> list[str]:
        return sorted(path.stem for path in self.results.glob("*.zarr"))

    def count_stored(self, sweep: Sweep) -> int:
        """About how many runs of the sweep's families are stored, by the sizes of their files."""
        size = 0
        for family in sweep.families:
            for path in (self.runs / family).glob(f"*{SUFFIX}"):
                with suppress(FileNotFoundError):
                    size += path.stat().st_size
        return size // (KEY_TYPE.itemsize + 8 * len(sweep.model.parameters) + sweep.bytes_per_run)

    def attributes(self, name: str) -> dict[str, Any]:
        """A dataset's attributes, read without loading Zarr; empty if there is no dataset."""
        with suppress(OSError, ValueError):
            return json.loads((self.dataset(name) / ".zattrs").read_bytes())
        with suppress(OSError, ValueError, KeyError):  # a damaged dataset may still have this copy
            consolidated = json.loads((self.dataset(name) / ".zmetadata").read_bytes())
            return consolidated["metadata"][".zattrs"]
        return {}

    def dataset_state(self, sweep: Sweep) -> str:
        """One of "missing", "stale", "damaged", "partial" and "current"."""
        attributes = self.attributes(sweep.name)
        if not attributes:
            return "damaged" if (self.dataset(sweep.name) / INVENTORY).exists() else "missing"
        if attributes.get("fingerprint") != sweep.fingerprint:
            return "stale"
        if find_damage(self.dataset(sweep.name)):
            return "damaged"
        return "current" if self.is_whole(sweep.name) else "partial"

    def describe_damage(self, name: str) -> str:
        return f"{self.dataset(name)} is damaged: {find_damage(self.dataset(name))}"

    def is_whole(self, name: str) -> bool:
        attributes = self.attributes(name)
        return attributes.get("points_not_run") == attributes.get("thresholds_not_run") == 0

    def flag_if_stale(self, sweep: Sweep) -> None:
        """An old dataset stays until a new one is whole, so a note beside it marks it as old."""
        if self.dataset_state(sweep) == "stale":
            text = (
                f"{sweep.name}.zarr, {sweep.name}.csv and figures/{sweep.name}/ are stale: they "
                "were made from other settings, or by another release.\n"
                "This note goes away when the workflow has replaced the dataset.\n"
            )
            write_whole(self.stale_note(sweep.name), text.encode())
        else:
            remove(self.stale_note(sweep.name))
