"""What runs are measured against: each scenario's oracle, or else its lower bound."""

import os
from collections.abc import Iterable
from typing import NamedTuple, Self

from mmemq_bench.oracle import Oracle, fits_in_memory, solve
from mmemq_bench.oracle.cache import cache_path
from mmemq_bench.runs.progress import waiting
from mmemq_envs import Scenario
from mmemq_envs.arrays import Floats

__all__ = ["Optima", "PackedOracle", "bound_for"]


class PackedOracle(NamedTuple):
    """An oracle on its way to another process."""

    scenario: Scenario
    values: Floats
    bound: float

    @classmethod
    def of(cls, oracle: Oracle | None) -> Self | None:
        return cls(oracle.scenario, oracle.values, oracle.bound) if oracle else None


def bound_for(scenario: Scenario, progress: bool = True) -> float:
    """`lower_bound`, with a bar."""
    from mmemq_bench.oracle.lower_bound import lower_bound  # it loads much of SciPy

    with waiting(f"Bounding the optimal cost of {scenario.name}", progress):
        return lower_bound(scenario)


class Optima:
    """Solves everything at once, then reads one oracle at a time back from the cache."""

    def __init__(self, scenarios: Iterable[Scenario], progress: bool) -> None:
        self.optimal_costs: dict[str, float] = {}
        self.lower_bounds: dict[str, float] = {}
        self._uncached: dict[str, Oracle] = {}
        self._latest: Oracle | None = None
        for name, scenario in {scenario.name: scenario for scenario in scenarios}.items():
            if fits_in_memory(scenario):
                self._latest = solve(scenario, progress=progress)
                self.optimal_costs[name] = self._latest.mean_value
                if not os.access(cache_path(scenario), os.R_OK):
                    self._uncached[name] = self._latest
            else:
                self.lower_bounds[name] = bound_for(scenario, progress)

    def oracle(self, scenario: Scenario) -> Oracle | None:
        if scenario.name not in self.optimal_costs:
            return None
        if self._latest is None or self._latest.scenario.name != scenario.name:
            self._latest = self._uncached.get(scenario.name) or solve(scenario, progress=False)
        return self._latest
