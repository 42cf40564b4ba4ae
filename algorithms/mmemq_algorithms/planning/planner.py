"""What both planners share: explore, learn cost curves, and now and then solve for a plan."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from mmemq_algorithms.choice import random_actions
from mmemq_algorithms.interface import Algorithm, Range, Transition
from mmemq_algorithms.planning.curves import CostCurves, choose_knots, locate
from mmemq_algorithms.planning.evidence import Evidence, exact_evidence
from mmemq_algorithms.planning.fitting import fit_curves
from mmemq_algorithms.planning.groups import group_weights, largest_group, plan_size
from mmemq_algorithms.planning.plan import Plan
from mmemq_algorithms.planning.synthetic import SyntheticNetwork
from mmemq_algorithms.planning.tally import Tally
from mmemq_algorithms.problem import Problem
from mmemq_envs import InputError, Observation
from mmemq_envs.arrays import Array, Bools, Floats, Ints

__all__ = ["Planner", "Samples"]

_GROWTH = 5
"""Each plan has this many times the samples of the one before."""
_BATCH = 256
"""Calls to `learn` are tallied this many at a time, which costs far less than one by one."""
_KNOT_DRAWS = 2**16
_GB = 10**9


class Samples(NamedTuple):
    """Real experience. (steps, agents), and the flag (steps,)."""

    cells: Ints
    measured: Floats
    coordinated: Bools
    stations: Ints
    costs: Floats

    def where(self, chosen: Bools) -> "Samples":
        return Samples(*(column[chosen] for column in self))


class Planner(Algorithm):
    """A subclass says what the agents can tell from their samples, and how they act on a plan."""

    class Config(Algorithm.Config):
        ranges: ClassVar[Mapping[str, Range | Sequence[Any]]] = {
            "knots": (64, 128, 256),
            "smoothing": Range(0.01, 100, log=True),
        }

        knots: Annotated[int, Field(ge=2, le=2048)] = 256
        """The most ARSS values at which a cost curve is learned."""
        smoothing: Annotated[float, Field(gt=0, le=1e6)] = 1.0
        """The penalty on bends in an agent's typical cost curve."""
        tolerance: Annotated[float, Field(gt=0)] = 1e-3
        """Value iteration's error, in standard deviations of the cost of staying for ever."""
        plans: Annotated[int, Field(ge=1, le=20)] = 3
        """How many plans are made within the budget. The last is made at its end."""
        plan_limit: Annotated[int, Field(ge=0)] = 2**25
        """Groups are as large as this many entries in the plan allow, and at least pairs."""
        memory_gb: Annotated[float, Field(gt=0)] = 4
        """A problem whose tables would take more than this is refused."""

    config: Config

    def __init__(self, problem: Problem, config: Config, rng: np.random.Generator) -> None:
        super().__init__(problem, config, rng)
        self.public, self.stations = problem.network, problem.actions // 2
        size = largest_group(problem.cells, problem.agents, config.plan_limit)
        self._require_memory(size)
        self.synthetic = SyntheticNetwork(problem, rng)
        arss = self.public.expected_arss(self.synthetic.starts(_KNOT_DRAWS))
        self.curves = [
            CostCurves.unknown(choose_knots(column, config.knots), problem.cells, self.stations)
            for column in arss.T
        ]
        self.plan = Plan(group_weights(problem.agents, size), self.synthetic)
        self.steps_seen = 0
        self._exact = [Tally(*curves.values.shape) for curves in self.curves]
        self._untallied: list[tuple[Array, ...]] = []
        self._plans_left = config.plans

    def act(self, obs: Observation) -> Ints:
        """Uniformly at random: the model is the same under any policy, and this covers it best."""
        return random_actions(obs.mask, self.rng)

    def learn(self, step: Transition) -> None:
        columns = step.obs.cell, step.obs.arss, step.obs.coordinated, step.actions, step.costs
        self._untallied.append(tuple(column.copy() for column in columns))
        self.steps_seen += len(step.actions)
        if self._plan_is_due():
            self.replan()
            while self._plan_is_due():
                self._plans_left -= 1
        elif len(self._untallied) == _BATCH:
            self._catch_up()

    def replan(self) -> None:
        """Plan now, from every sample so far."""
        self._catch_up()
        self.curves = [
            fit_curves(self._evidence(agent), curves, self.config.smoothing)
            for agent, curves in enumerate(self.curves)
        ]
        self.plan.solve(self.curves, self.config.tolerance)

    def q(self, obs: Observation, actions: Ints) -> Floats:
        """The plan's cost-to-go, for allowed actions."""
        arss, lanes = self.public.expected_arss(obs.cell), np.arange(len(actions))
        total = self.problem.discount * self.plan.outlook(obs.cell).value(actions >= self.stations)
        for i, curves in enumerate(self.curves):
            total += curves.at(obs.cell[:, i], arss[:, i])[lanes, actions[:, i] % self.stations]
        return total

    @abstractmethod
    def _record(self, samples: Samples) -> None:
        """Add samples to the tallies."""

    def _record_exact(self, samples: Samples) -> None:
        """Add samples in which every cell is known, and so the true ARSS."""
        arss = self.public.expected_arss(samples.cells)
        for i, tally in enumerate(self._exact):
            left, share = locate(self.curves[i].knots, arss[:, i])
            entries = samples.cells[:, i], samples.stations[:, i], left + (share > 0.5)
            tally.add(*entries, arss[:, i], samples.costs[:, i])

    def _evidence(self, agent: int) -> Evidence:
        return exact_evidence(self._exact[agent].means(), self.curves[agent].knots)

    def _actions(self, obs: Observation, moving: Bools, arss: Floats) -> Ints:
        """Each agent moves as told, and uses its cheapest station at the ARSS it believes in."""
        stations = [
            curves.best_station(obs.cell[:, i], arss[:, i], obs.mask[:, i, : self.stations])
            for i, curves in enumerate(self.curves)
        ]
        return np.asarray(moving * self.stations + np.stack(stations, axis=1))

    def _catch_up(self) -> None:
        if self._untallied:
            samples = Samples(*map(np.concatenate, zip(*self._untallied, strict=True)))
            self._record(samples._replace(stations=samples.stations % self.stations))
            self._untallied.clear()

    def _plan_is_due(self) -> bool:
        # Past the budget `_plans_left` falls below one, so the gaps keep growing.
        due: float = max(self.problem.steps, 1) / _GROWTH ** (self._plans_left - 1)
        return self.steps_seen >= due

    def _require_memory(self, group_size: int) -> None:
        cells, agents = self.problem.cells, self.problem.agents
        plan = 4 * plan_size(cells, agents, group_size) + 32 * cells**group_size
        curves = 48 * agents * cells * self.stations * self.config.knots
        if plan + curves > self.config.memory_gb * _GB:
            raise InputError(
                f"Planning for {agents} transmitters on {cells} cells takes about "
                f"{(plan + curves) / _GB:.3g} GB, over memory_gb ({self.config.memory_gb:g}). "
                "Use a coarser grid or fewer transmitters, or raise memory_gb."
            )
