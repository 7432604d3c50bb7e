"""What each figure shows: its runs, and the theory that applies to them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.catalog import load_model
from kinetic.model.points import resolve_point
from kinetic.plan.config import PaperSettings
from kinetic.plan.runs import Runs, identify

HERE = Path(__file__).parent
CURVE_SAMPLES = 201
# In the quasi-invariant scaling an agent has 1/ε meetings in each unit of time.
MOST_HISTOGRAM_AGENTS = 200_000
HISTOGRAM_END, HISTOGRAM_SAMPLES = 3.0, 4
BINS = tuple(edge / 20 for edge in range(81))


@dataclass(frozen=True)
class Case:
    """One run. In `title`, a parameter's name in braces stands for its value."""

    model: str | Path
    parameters: dict[str, float]
    title: str
    t_end: float
    theories: tuple[str, ...] = ()  # keys of tables.THEORIES
    histogram: bool = False

    def settings(self, paper: PaperSettings) -> RunSettings:
        if self.histogram:
            agents = min(paper.agents, MOST_HISTOGRAM_AGENTS)
            return RunSettings(agents, self.t_end, HISTOGRAM_SAMPLES, bins=BINS)
        return RunSettings(paper.agents, self.t_end, CURVE_SAMPLES)

    def runs(self, paper: PaperSettings) -> Runs:
        model = load_model(self.model)
        point = resolve_point(model, self.parameters)
        return identify(model, self.settings(paper), paper.seed, point, np.arange(1))

    @property
    def name(self) -> str:
        return Path(self.model).stem

    @property
    def heading(self) -> str:
        return self.title.format_map({key: f"{x:g}" for key, x in self.parameters.items()})


def _contagion(
    number: int, model: str, t_end: float, *theories: str, alpha: float, mu: float, nu1: float
) -> Case:
    probabilities = {
        "contagion_constant": "α = {alpha}, β = {beta}",
        "contagion_load_dependent": "α(v) = {alpha} (1 − exp(−v)), β(v) = {beta} exp(−v)",
    }
    title = (
        f"Figure {number}. Contagion with quarantine, {probabilities[model]}\n"
        "λ = {lam}, μ = {mu}, ν₁ = {nu1}, ν₂ = {nu2}, γ = {gamma}, no noise"
    )
    common = {"beta": 0.4, "lam": 1, "nu2": 0.2, "gamma": 0.3}
    return Case(model, common | {"alpha": alpha, "mu": mu, "nu1": nu1}, title, t_end, theories)


def _histograms(model: str | Path, title: str, *theories: str, **parameters: float) -> Case:
    # Only at κ ≠ 1 does the inverse gamma differ from the one that the paper prints.
    parameters |= {"kappa": 0.5, "epsilon": 0.01}
    title += "\n" if "explicit" in theories else "\nno explicit solution; "
    title += "κ = {kappa}, ε = {epsilon}"
    return Case(model, parameters, title, HISTOGRAM_END, theories, histogram=True)


# The paper's Tables 1 and 2. It gives no end times; these are long enough to show each outcome.
# The hydrodynamic limit needs μ ≫ λ and ν₁ = ν₂, so no equations apply to Figures 4 to 6.
CONTAGION = {
    "figure_1": _contagion(1, "contagion_constant", 40.0, "moments", alpha=0.8, mu=1, nu1=0),
    "figure_2": _contagion(2, "contagion_constant", 100.0, "moments", alpha=0.2, mu=1, nu1=0),
    "figure_3": _contagion(
        3, "contagion_load_dependent", 50.0, "hydrodynamic_limit", alpha=0.8, mu=10, nu1=0.2
    ),
    "figure_4": _contagion(4, "contagion_load_dependent", 100.0, alpha=0.8, mu=1, nu1=0.2),
    "figure_5": _contagion(5, "contagion_load_dependent", 40.0, alpha=0.8, mu=10, nu1=0),
    "figure_6": _contagion(6, "contagion_load_dependent", 50.0, alpha=0.8, mu=1, nu1=0),
}
SIR = Case(
    "sir",
    {"beta": 0.5, "gamma": 0.2, "lam": 1, "infected0": 0.01},
    "SIR as label switching\nβ = {beta}, γ = {gamma}, λ = {lam}, I(0) = {infected0}",
    t_end=50.0,
    theories=("moments",),
)
# Each has a case with an explicit solution, and one without.
HISTOGRAMS = {
    "death": (
        _histograms(
            "death", "Death at the constant rate β = {beta}", "fokker_planck", "explicit", beta=0.5
        ),
        _histograms(
            HERE / "selective_death.yaml",
            "Death at the rate β(v) = {beta} (1 − exp(−v²))",
            "fokker_planck",
            beta=0.8,
        ),
    ),
    "birth": (
        _histograms(
            "birth",
            "Birth at the rate β = {beta}, from ρ₁ = {living0}; the unborn start in equilibrium",
            "fokker_planck",
            "explicit",
            beta=0.8,
            living0=0.2,
        ),
        _histograms(
            HERE / "unlike_birth.yaml",
            "Birth at the rate β = {beta}, from ρ₁ = {living0}; the unborn start near v = 2",
            "fokker_planck",
            beta=0.8,
            living0=0.2,
        ),
    ),
}


def paper_runs(paper: PaperSettings) -> list[Runs]:
    """Every run that the figures use."""
    cases = [*CONTAGION.values(), SIR, *(case for pair in HISTOGRAMS.values() for case in pair)]
    return [case.runs(paper) for case in cases]
