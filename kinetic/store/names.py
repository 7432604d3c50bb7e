"""The names of a dataset's arrays. Each is a folder, and some disks ignore case."""

from itertools import combinations

from kinetic.errors import InputError
from kinetic.model.syntax.schema import RESULT_NAMES, YIELDING_RESULT_NAMES
from kinetic.plan.definition import Sweep
from kinetic.plan.design import NAME
from kinetic.store.files import draft_beside
from kinetic.store.study import Study


def check_names_fit_disk(sweep: Sweep, study: Study) -> None:
    """Refuse names such as `K` and `k`, or `Time`, but only where they would overwrite an array."""
    absent = ("threshold",) * (not sweep.threshold) + ("bin", "histogram") * (
        not sweep.settings.bins
    )
    names = (sweep.model.free_name(name) for name in RESULT_NAMES | YIELDING_RESULT_NAMES)
    results = sorted(name for name in names if not name.startswith(absent))
    if sweep.design:
        results += [sweep.point_dim, *[sweep.model.free_name(NAME)] * bool(sweep.design.names)]
    for name, other in combinations([*sweep.varied, *sweep.model.observables, *results], 2):
        if name.casefold() == other.casefold() and _are_one_folder(name, other, sweep, study):
            what, kind = f"the observable {name}", "observable"
            if name in sweep.grid:
                what, kind = f"the axis {name} in `grid`", "parameter"
            elif name in sweep.varied:
                what, kind = f"the varied {name}", "parameter"
            raise InputError(
                f"{study.dataset(sweep.name)}: this disk ignores case, so {what} would overwrite "
                f"{other}; rename the {kind}, or use another disk"
            )


def _are_one_folder(name: str, other: str, sweep: Sweep, study: Study) -> bool:
    with draft_beside(study.dataset(sweep.name)) as probe:
        (probe / name).mkdir(parents=True)
        return (probe / other).exists()
