"""What the kinetic equations predict, in the same shape as the particle results.

The functions of time take a model, its parameters and the settings of `kinetic.simulate`, so one
set of arguments serves both. Settings that only particles have (`seed`, `method`, `dt`) have no
effect, and `agents` only turns initial counts into masses. Names load on first use, because a sweep
needs none of SciPy's solvers.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kinetic.theory.explicit import birth_solution, death_solution, inverse_gamma_equilibrium
    from kinetic.theory.hydrodynamics import hydrodynamic_limit
    from kinetic.theory.moment_equations import moments
    from kinetic.theory.quasi_invariant import fokker_planck
    from kinetic.theory.thresholds import critical_alpha, growth_rate

__all__ = [
    "birth_solution",
    "critical_alpha",
    "death_solution",
    "fokker_planck",
    "growth_rate",
    "hydrodynamic_limit",
    "inverse_gamma_equilibrium",
    "moments",
]

_HOMES = {
    "birth_solution": "explicit",
    "critical_alpha": "thresholds",
    "death_solution": "explicit",
    "fokker_planck": "quasi_invariant",
    "growth_rate": "thresholds",
    "hydrodynamic_limit": "hydrodynamics",
    "inverse_gamma_equilibrium": "explicit",
    "moments": "moment_equations",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
