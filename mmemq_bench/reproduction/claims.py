"""A claim, and the rule that turns each seed's measurement of it into a verdict."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from mmemq_bench.reports import Estimate, estimate
from mmemq_bench.reproduction.data import Data

__all__ = [
    "ALWAYS",
    "VANISHES",
    "Claim",
    "Rule",
    "Verdict",
    "about",
    "at_most",
    "gain_of",
    "interval",
    "seeds",
]

_LEAST = math.ulp(0)


class Verdict(StrEnum):
    HOLDS = "holds"
    IN_PART = "holds in part"
    FAILS = "does not hold"
    UNTESTED = "cannot be tested"


class Rule(NamedTuple):
    """Two closed ranges, the first inside the second."""

    holds: tuple[float, float]
    in_part: tuple[float, float]

    def verdict(self, value: float) -> Verdict:
        if self.holds[0] <= value <= self.holds[1]:
            return Verdict.HOLDS
        return Verdict.IN_PART if self.in_part[0] <= value <= self.in_part[1] else Verdict.FAILS


def gain_of(figure: float) -> Rule:
    """The whole gain, or else any."""
    return Rule((max(figure, _LEAST), math.inf), (_LEAST, math.inf))


def at_most(figure: float) -> Rule:
    """The limit, or else twice it."""
    return Rule((-math.inf, figure), (-math.inf, 2 * figure))


def about(figure: float) -> Rule:
    """Within a fifth, or else within a factor of two."""
    return Rule((0.8 * figure, 1.2 * figure), (figure / 2, 2 * figure))


ALWAYS = Rule((0.95, math.inf), (0.5, math.inf))
"""For a share of cases."""
VANISHES = at_most(0.05)
"""For a limit of zero, which no finite run reaches."""


@dataclass(frozen=True)
class Claim:
    text: str
    paper: str
    rule: Rule
    values: Sequence[float]
    """One for each seed that could measure it."""
    form: str = ".0%"
    exact: bool = False
    """Whether it is worked out, with nothing left to chance."""

    @property
    def verdict(self) -> Verdict:
        found = estimate(self.values)
        return self.rule.verdict(found.mean) if found else Verdict.UNTESTED

    @property
    def is_settled(self) -> bool:
        """Whether the whole 95% interval gives the same verdict."""
        found = estimate(self.values)
        if found is None or self.exact:
            return True
        if found.margin is None:
            return False
        low, high = found.mean - found.margin, found.mean + found.margin
        return not any(low < end < high for end in (*self.rule.holds, *self.rule.in_part))

    @property
    def ours(self) -> str:
        return interval(estimate(self.values), self.form)


def interval(found: Estimate | None, form: str = ".3f") -> str:
    if found is None:
        return "-"
    mean = f"{found.mean:z{form}}".replace("-", "−")
    return mean if found.margin is None else f"{mean} ± {found.margin:{form}}"


def seeds(data: Data, measure: Callable[[Data], float | None]) -> list[float]:
    """`measure` of each seed's rows, where it has a value."""
    return [value for own in data.by("seed").values() if (value := measure(own)) is not None]
