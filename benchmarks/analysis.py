"""How the time to read, check and analyse a model grows with its labels."""

from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measuring import Row, side_by_side
from benchmarks.sparse_models import SHAPES
from kinetic.engine.cautions import run_warnings
from kinetic.engine.settings import RunSettings, check_settings
from kinetic.inputs.entries import Place, Problems, from_python
from kinetic.model.analysis.disease_free import find_disease_free_state
from kinetic.model.analysis.reachability import nothing_is_depleted, reachable_from_start
from kinetic.model.analysis.schedule import read_schedule
from kinetic.model.analysis.timescales import Timescales, times_of_a_period
from kinetic.model.catalog import load_model
from kinetic.model.points import resolve_point
from kinetic.plan.costs import run_seconds

FEW_LABELS, MANY_LABELS = 100, 1_000
SETTINGS = RunSettings(agents=10**9, t_end=365, samples=101, method="counts")
ROUNDS = 5


def check_and_analyse(path: Path) -> None:
    """All that is worked out about the model in the file `path`, for one point."""
    model = load_model(path)
    point = resolve_point(model, {})
    problems = Problems()
    check_settings(model, SETTINGS, point, from_python({}, Place("")), problems)
    problems.raise_if_any()
    list(run_warnings(model, SETTINGS.agents, point, 1))

    values = {name: np.array([value]) for name, value in point.items()}
    schedule = read_schedule(model, values, 1, SETTINGS.t_end)
    reached = reachable_from_start(model, values, 1)
    nothing_is_depleted(model, reached.moves)
    find_disease_free_state(model, values, 1, schedule.last_change)

    # With agents in every label, as at an endemic state, no part of the model drops out.
    masses = np.full(reached.occupied.shape, 1 / len(model.labels))
    states = np.zeros((1, *masses.shape))
    times = times_of_a_period(schedule.last_change, schedule.period)
    timescales = Timescales(model, values, masses, states, times, reached.occupied)
    timescales.relaxation_time()
    timescales.feedback_time()
    timescales.arrival_time(SETTINGS.agents, SETTINGS.t_end)

    run_seconds(model, SETTINGS, values)


def rows() -> Iterator[Row]:
    numbers = count()

    def from_scratch(folder: str, text: str) -> None:
        """In a file of its own, since all that is known of a file's model is kept."""
        path = Path(folder) / f"model_{next(numbers)}.yaml"
        path.write_text(text)
        check_and_analyse(path)

    with TemporaryDirectory() as folder:
        for shape, write in SHAPES.items():
            sizes = [partial(from_scratch, folder, write(n)) for n in (FEW_LABELS, MANY_LABELS)]
            sizes[0]()  # imports what the analysis needs
            few, many = side_by_side(sizes, ROUNDS)
            yield Row(
                f"checking and analysing {shape} of {MANY_LABELS:,} labels",
                f"the time for {FEW_LABELS} labels",
                f"{many:.2f} s, {few:.3f} s",
                many / few,
                most=15,
            )
