"""Names that are one name to a disk that ignores case. Each axis and variable is a folder."""

from itertools import combinations

from kinetic.errors import InputError
from kinetic.model.schema import RESULT_NAMES, YIELDING_RESULT_NAMES, result_name
from kinetic.plan.definition import Sweep
from kinetic.store.files import draft_beside
from kinetic.store.study import Study


def check_axes_fit_disk(sweep: Sweep, study: Study) -> None:
    """Refuse axes such as `K` and `k`, or `Time`, but only where they would overwrite an array."""
    absent = ("threshold",) * (not sweep.threshold) + ("bin", "histogram") * (
        not sweep.settings.bins
    )
    names = (result_name(n, sweep.model.parameters) for n in RESULT_NAMES | YIELDING_RESULT_NAMES)
    results = sorted(name for name in names if not name.startswith(absent))
    for axis, other in combinations([*sweep.grid, *results], 2):
        if axis.casefold() == other.casefold():
            with draft_beside(study.dataset(sweep.name)) as probe:
                (probe / axis).mkdir(parents=True)
                collide = (probe / other).exists()
            if collide:
                raise InputError(
                    f"{study.dataset(sweep.name)}: this disk ignores case, so the axis {axis} in "
                    f"`grid` would overwrite {other}; rename the parameter, or use another disk"
                )
