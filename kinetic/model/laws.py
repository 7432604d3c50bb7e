"""Probability laws for noises and initial states."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kinetic.model.expressions import Array, Expr, Values, number


@dataclass(frozen=True)
class Family:
    """One kind of law. Every function takes the law's `arguments`, in order.

    `draw` takes a NumPy generator before them and a count after. The event kernel compiles it for
    noises, with a count of None, so it may use only what numba supports.
    """

    arguments: tuple[str, ...]
    requirement: str
    is_valid: Callable[..., Any]
    support: Callable[..., tuple[Any, Any]]
    moment: Callable[..., Any]  # takes the order first
    draw: Callable[..., Any]


def _rising(start: Any, order: int) -> Any:
    return math.prod((start + k for k in range(order)), start=1.0)


def _uniform_moment(order: int, low: Any, high: Any) -> Any:
    return sum(low**k * high ** (order - k) for k in range(order + 1)) / (order + 1)


def _inverse_gamma_moment(order: int, shape: Any, scale: Any) -> Any:
    return np.where(shape > order, scale**order / _rising(shape - order, order), np.inf)


def _normal_moment(order: int, mean: Any, std: Any) -> Any:
    return sum(
        math.comb(order, k) * mean ** (order - k) * std**k * math.prod(range(1, k, 2))
        for k in range(0, order + 1, 2)
    )


def _draw_lognormal(generator: np.random.Generator, mean: float, std: float, count: Any) -> Any:
    log_variance = math.log1p((std / mean) ** 2)
    spread = math.sqrt(log_variance)
    return mean * np.exp(spread * generator.standard_normal(count) - log_variance / 2)


FAMILIES = {
    "constant": Family(
        ("value",),
        "a finite value",
        is_valid=np.isfinite,
        support=lambda value: (value, value),
        moment=lambda order, value: value**order,
        draw=lambda generator, value, count: value,
    ),
    "uniform": Family(
        ("low", "high"),
        "low ≤ high, or std ≥ 0",
        is_valid=lambda low, high: low <= high,
        support=lambda low, high: (low, high),
        moment=_uniform_moment,
        draw=lambda generator, low, high, count: low + (high - low) * generator.random(count),
    ),
    "gamma": Family(
        ("shape", "scale"),
        "shape > 0 and scale > 0",
        is_valid=lambda shape, scale: (shape > 0) & (scale > 0),
        support=lambda shape, scale: (0.0, np.inf),
        moment=lambda order, shape, scale: scale**order * _rising(shape, order),
        draw=lambda generator, shape, scale, count: scale * generator.standard_gamma(shape, count),
    ),
    "inverse_gamma": Family(
        ("shape", "scale"),
        "shape > 0 and scale > 0",
        is_valid=lambda shape, scale: (shape > 0) & (scale > 0),
        support=lambda shape, scale: (0.0, np.inf),
        moment=_inverse_gamma_moment,
        draw=lambda generator, shape, scale, count: scale / generator.standard_gamma(shape, count),
    ),
    "lognormal": Family(
        ("mean", "std"),
        "mean > 0 and std ≥ 0",
        is_valid=lambda mean, std: (mean > 0) & (std >= 0),
        support=lambda mean, std: (np.where(std > 0, 0, mean), np.where(std > 0, np.inf, mean)),
        moment=lambda order, mean, std: (
            mean**order * (1 + (std / mean) ** 2) ** math.comb(order, 2)
        ),
        draw=_draw_lognormal,
    ),
    "beta": Family(
        ("a", "b"),
        "a > 0 and b > 0",
        is_valid=lambda a, b: (a > 0) & (b > 0),
        support=lambda a, b: (0.0, 1.0),
        moment=lambda order, a, b: _rising(a, order) / _rising(a + b, order),
        draw=lambda generator, a, b, count: generator.beta(a, b, count),
    ),
    "normal": Family(
        ("mean", "std"),
        "std ≥ 0",
        is_valid=lambda mean, std: std >= 0,
        support=lambda mean, std: (
            np.where(std > 0, -np.inf, mean),
            np.where(std > 0, np.inf, mean),
        ),
        moment=_normal_moment,
        draw=lambda generator, mean, std, count: mean + std * generator.standard_normal(count),
    ),
    "exponential": Family(
        ("mean",),
        "mean ≥ 0",
        is_valid=lambda mean: mean >= 0,
        support=lambda mean: (0.0, np.where(mean > 0, np.inf, 0)),
        moment=lambda order, mean: math.factorial(order) * mean**order,
        draw=lambda generator, mean, count: mean * generator.standard_exponential(count),
    ),
    "bernoulli": Family(
        ("p",),
        "0 ≤ p ≤ 1",
        is_valid=lambda p: (p >= 0) & (p <= 1),
        support=lambda p: (1.0 * (p == 1), 1.0 * (p > 0)),
        moment=lambda order, p: p ** min(order, 1),
        draw=lambda generator, p, count: 1.0 * (generator.random(count) < p),
    ),
}


@dataclass(frozen=True)
class Law:
    """A family with its arguments, which are expressions of the parameters."""

    kind: str
    arguments: tuple[Expr, ...]

    @property
    def family(self) -> Family:
        return FAMILIES[self.kind]

    def evaluate(self, parameters: Values) -> list[Array]:
        return [argument.evaluate(parameters) for argument in self.arguments]

    def support(self, parameters: Values) -> tuple[Any, Any]:
        return self.family.support(*self.evaluate(parameters))

    def moment(self, order: int, parameters: Values) -> Array:
        """The mean of the variable to the power `order`; infinite where it does not exist."""
        with np.errstate(all="ignore"):
            return np.asarray(self.family.moment(order, *self.evaluate(parameters)))

    def __str__(self) -> str:
        return f"{self.kind}({', '.join(map(str, self.arguments))})"


def constant_law(value: Expr) -> Law:
    return Law("constant", (value,))


def uniform_law(mean: Expr, std: Expr) -> Law:
    half_width = number(math.sqrt(3)) * std
    return Law("uniform", (mean - half_width, mean + half_width))
