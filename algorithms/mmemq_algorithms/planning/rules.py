"""Local rules: whether an agent should move, from its own cell and measured ARSS alone.

The rules minimise regret + `ape_weight`·APE against a plan, in the uncoordinated states of the
synthetic network. Regret counts where the rules themselves lead, so fitting alternates with
simulating them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from mmemq_algorithms.planning.binning import Bins, local_states, look_up
from mmemq_algorithms.planning.outlook import Outlook
from mmemq_algorithms.planning.plan import Plan
from mmemq_algorithms.planning.synthetic import Readings
from mmemq_envs.arrays import Bools, Floats, Ints

__all__ = ["fit_rules"]

_DRAWS = 2**17
_MOST_ENTRIES = 2**24
"""Of one draw's outlook. Plans with many terms get fewer draws."""
_PASSES = 2
_TIE = 1e-5
"""A loss below this share of the typical value is rounding."""
_BORROWED = 3
"""A local state counts its neighbours' mean as this many samples of its own."""


class _Cases(NamedTuple):
    """Uncoordinated joint states: what each agent sees, and what the plan expects."""

    states: Ints
    outlook: Outlook

    @classmethod
    def of(cls, readings: Readings, plan: Plan, bins: Sequence[Bins]) -> "_Cases":
        cells, _, measured, _ = readings.uncoordinated()
        return cls(local_states(bins, cells, measured), plan.outlook(cells))


def fit_rules(plan: Plan, bins: Sequence[Bins], ape_weight: float, rounds: int) -> Bools:
    """Whether to move, (agents, local states). Agents take turns to answer the others' rules."""
    synthetic = plan.synthetic
    problem, draws = synthetic.problem, min(_DRAWS, _MOST_ENTRIES // plan.columns + 1)
    rules = np.zeros((problem.agents, problem.cells * bins[0].count), np.bool_)
    uniform = _Cases.of(synthetic.read(synthetic.starts(draws)), plan, bins)
    least = uniform.outlook.value(uniform.outlook.best())
    typical = float(np.abs(least).sum() / max(len(least), 1))
    # A lost `typical` in every step is a regret of γ/(1 − γ).
    error_price = ape_weight * typical * (1 - problem.discount)
    visited = [uniform]
    for done in range(rounds + 1):
        if done:
            latest = _Cases.of(_visits(plan, bins, rules, draws), plan, bins)
            visited = [latest, *visited] if done > 1 else [latest]
        for agent in [*range(problem.agents)] * _PASSES:
            losses = [
                cases.outlook.change(look_up(rules, cases.states), agent) / len(visited)
                for cases in visited
            ]
            errors = _added_errors(uniform, rules, agent, least + _TIE * typical)
            states = np.concatenate([cases.states[:, agent] for cases in [*visited, uniform]])
            losses.append(error_price * errors)
            rules[agent] = _moving_pays(
                states, np.concatenate(losses), synthetic.public.side, bins[agent].count
            )
    return rules


def _visits(plan: Plan, bins: Sequence[Bins], rules: Bools, count: int) -> Readings:
    """About `count` readings under the rules, from uniform starts. Step t is drawn γᵗ as often."""
    synthetic, steps = plan.synthetic, []
    discount = min(synthetic.problem.discount, 0.99)
    lanes = max(1.0, count * (1 - discount))
    cells = synthetic.starts(int(lanes))
    while len(cells):
        steps.append(readings := synthetic.read(cells))
        moving = look_up(rules, local_states(bins, cells, readings.measured))
        moving[readings.coordinated] = plan.outlook(cells[readings.coordinated]).best()
        lanes *= discount
        cells = synthetic.move(cells, moving)[: int(lanes)]
    return Readings(*map(np.concatenate, zip(*steps, strict=True)))


def _added_errors(cases: _Cases, rules: Bools, agent: int, acceptable: Floats) -> Floats:
    """1 where the agent's moving makes the joint action wrong, and −1 where it makes it right."""
    moving = look_up(rules, cases.states)
    moving[:, agent] = False
    staying = cases.outlook.value(moving)
    moved = staying + cases.outlook.change(moving, agent)
    return np.subtract(moved > acceptable, staying > acceptable, dtype=float)


def _moving_pays(states: Ints, losses: Floats, side: int, bins: int) -> Bools:
    """Where the losses from moving add up to less than nothing, (local states,)."""
    totals, counts = (
        np.bincount(states, weights, side * side * bins).astype(float).reshape(side, side, bins)
        for weights in (losses, None)
    )
    nearby = gaussian_filter(totals, 1) / np.maximum(gaussian_filter(counts, 1), 1e-12)
    return np.asarray(totals + _BORROWED * nearby < 0).ravel()
