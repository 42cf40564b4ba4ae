"""From a scenario to its oracle."""

from collections.abc import Callable

import numpy as np
from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

from mmemq_algorithms.value_iteration import Movement, Solution, available_threads, value_iteration
from mmemq_bench.oracle import cache as disk
from mmemq_bench.oracle.memory import require_memory
from mmemq_bench.oracle.optimum import Oracle, joint_cells
from mmemq_envs import Scenario, ScenarioLike, load_scenario
from mmemq_envs.arrays import Floats
from mmemq_envs.network import Network

__all__ = ["TOLERANCE", "solve"]

TOLERANCE = 1e-8

_CHUNK = 2**15


def solve(
    scenario: ScenarioLike,
    *,
    cache: bool = True,
    threads: int | None = None,
    progress: bool | Callable[[float], None] = True,
) -> Oracle:
    """The exact optimum of a scenario, within 10⁻⁸ by a certified bound.

    It raises `OracleTooLargeError`, before allocating anything, if the solver would not fit in
    memory. `progress` draws a bar on a terminal, or is a function that is told the share done.
    """
    loaded = load_scenario(scenario)
    require_memory(loaded)
    if not cache:
        solution = _solve(loaded, threads, progress)
        return Oracle(loaded, solution.values, solution.bound)
    path = disk.cache_path(loaded)
    with disk.locked(path):
        stored = disk.load(path, loaded.joint_states)
        solution = stored or _solve(loaded, threads, progress)
        if stored is None:
            disk.store(path, solution)
    return Oracle(loaded, solution.values, solution.bound)


def _solve(
    scenario: Scenario, threads: int | None, progress: bool | Callable[[float], None]
) -> Solution:
    console = Console(stderr=True)
    if progress is True and (console.is_terminal or console.is_jupyter):
        with Progress(console=console, transient=True) as bar:
            task = bar.add_task(f"Solving {escape(scenario.name)}", total=1)
            return _solve(scenario, threads, lambda share: bar.update(task, completed=share))
    network = Network(scenario)
    return value_iteration(
        _cheapest_costs(network),
        Movement.uniform(network.destinations()),
        scenario.discount,
        TOLERANCE,
        threads=threads or available_threads(),
        progress=progress if callable(progress) else None,
    )


def _cheapest_costs(network: Network) -> Floats:
    """Σ_i min_b c_i(s, b) for every joint state. The station does not affect the next state."""
    costs = np.empty(network.scenario.joint_states)
    for start in range(0, len(costs), _CHUNK):
        cells = joint_cells(network.scenario, np.arange(start, min(start + _CHUNK, len(costs))))
        by_station = network.station_costs(cells, network.arss(cells))
        costs[start : start + _CHUNK] = by_station.min(axis=2).sum(axis=1)
    return costs
