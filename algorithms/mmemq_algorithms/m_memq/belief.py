"""Each agent's belief about the others' cells, and the joint state that the leader settles on.

Agent i's filter reads only column i of an observation. The one exception is the δ₀ hint.
"""

import math
from typing import NamedTuple

import numpy as np

from mmemq_algorithms.m_memq.config import MMEMQConfig
from mmemq_algorithms.m_memq.likelihood import Rings, Sensor, weigh
from mmemq_algorithms.problem import Problem
from mmemq_envs import Observation
from mmemq_envs.arrays import Array, Bools, Floats, Ints
from mmemq_envs.channel import path_gain
from mmemq_envs.compiling import inlined, kernel
from mmemq_envs.grid import DIRECTIONS, row_and_column, squared_distance

__all__ = ["Estimator"]

# A cell this much less likely than the best is dropped: with two agents only where it cannot
# matter, and with more, where the filter is approximate anyway, early enough to save time.
_DROPPED_WITH_TWO, _DROPPED_WITH_MORE = 1e-12, 0.03


class Beliefs(NamedTuple):
    """Sparse distributions over cells, indexed by (lane, observer, other agent).

    The other agents are numbered in order, leaving the observer out.
    """

    sizes: Ints
    cells: Array
    odds: Array


class Search(NamedTuple):
    """The grid, and the radius Δ around the hints within which the others are sought."""

    side: int
    step: float
    radius: float


class Estimator:
    """The filters of every agent in every lane."""

    def __init__(self, problem: Problem, config: MMEMQConfig, rng: np.random.Generator) -> None:
        self._network, self._horizon = problem.network, problem.horizon
        self._config, self._rng = config, rng
        self._destinations = self._network.destinations()
        self._sensor = Sensor.of(self._network)
        self._dropped = _DROPPED_WITH_TWO if problem.agents == 2 else _DROPPED_WITH_MORE
        self._steps = 0
        self._allocate(0)

    @property
    def lanes(self) -> int:
        return len(self.beliefs.sizes)

    def restart(self, obs: Observation) -> None:
        """Start from a hint of every agent's cell, right to within δ₀."""
        if len(obs.cell) != self.lanes:
            self._allocate(len(obs.cell))
        self._steps = 0
        self._hints = _start(
            self.beliefs, obs.cell, self._rng.random(obs.cell.shape), self._search(0)
        )
        self._measure(obs)

    def advance(self, broadcast: Bools, moved: Bools, obs: Observation) -> None:
        """Follow one step, to `obs`. Who `moved` is known only in the lanes of a `broadcast`."""
        self._steps += 1
        chances = np.where(broadcast[:, None], moved, self._config.move_probability)
        _predict(self.beliefs, chances, self._destinations, self._hints, self._search(self._steps))
        self._measure(obs)

    def _measure(self, obs: Observation) -> None:
        search = self._search(self._steps)
        self.estimates, self.confidence, evidence = _update(
            self.beliefs,
            obs.cell,
            obs.arss,
            self._network.signal,
            self._loud_levels(obs),
            self._sensor,
            search,
            self._dropped,
        )
        if self._config.belief_update == "softmax":
            self.confidence = _literal_softmax(self.beliefs, evidence, self._hints, search)
        self.most_confident: Ints = self.confidence.argmax(axis=1)
        self.joint_cells: Ints = self.estimates[np.arange(self.lanes), self.most_confident]

    def _loud_levels(self, obs: Observation) -> Floats:
        """For each observer, the ARSS above which the state is coordinated and its noise is σ_c."""
        signal, threshold = self._network.signal, self._network.threshold
        if len(signal) == 2:  # each can tell from its own ARSS what the other's is
            return np.tile(threshold * np.minimum(1, signal[::-1] / signal), (self.lanes, 1))
        # An alarm that an agent did not raise itself tells it that others are loud.
        return np.where(obs.coordinated[:, None] & (obs.arss <= threshold), -np.inf, threshold)

    def _search(self, steps: int) -> Search:
        """Δ = δ₀ + 2·Δ_L·min(l, t), with `search_speed` for the 2."""
        side, step = self._network.side, self._network.step
        grown = self._config.search_speed * step * min(steps, self._horizon)
        return Search(
            side, step, min(self._config.hint_radius + grown, 2 * side * step) * (1 + 1e-9)
        )

    def _allocate(self, lanes: int) -> None:
        side, step, radius = self._search(self._horizon)
        most = min(side, 2 * int(radius / step) + 1) ** 2
        agents = len(self._network.signal)
        shape = (lanes, agents, agents - 1)
        self.beliefs = Beliefs(
            sizes=np.zeros(shape, np.int64),
            cells=np.zeros((*shape, most), np.uint32),
            odds=np.zeros((*shape, most), np.float32),
        )


@inlined
def _within(search: Search, centre: int, cell: int) -> bool:
    return squared_distance(centre, cell, search.side, search.step) <= search.radius**2


@kernel
def _disc(search: Search, centre: int, cells: Array) -> int:
    """Write the cells within the radius of `centre` into `cells`, and return how many."""
    row, column = row_and_column(centre, search.side)
    reach, size = int(search.radius / search.step), 0
    for y in range(max(row - reach, 0), min(row + reach + 1, search.side)):
        for x in range(max(column - reach, 0), min(column + reach + 1, search.side)):
            if _within(search, centre, y * search.side + x):
                cells[size] = y * search.side + x
                size += 1
    return size


@kernel
def _start(beliefs: Beliefs, true_cells: Ints, draws: Floats, search: Search) -> Ints:
    """Draw hints within δ₀ of the truth, and make beliefs uniform within δ₀ of the hints."""
    sizes, cells, odds = beliefs
    hints, nearby = np.empty_like(true_cells), np.empty(cells.shape[3], np.uint32)
    for lane in range(len(sizes)):
        for j in range(sizes.shape[1]):
            hints[lane, j] = nearby[
                int(draws[lane, j] * _disc(search, true_cells[lane, j], nearby))
            ]
        for i in range(sizes.shape[1]):
            for j in range(sizes.shape[2]):
                size = sizes[lane, i, j] = _disc(
                    search, hints[lane, j + (j >= i)], cells[lane, i, j]
                )
                for k in range(size):
                    odds[lane, i, j, k] = 1 / size
    return hints


@kernel
def _predict(
    beliefs: Beliefs, chances: Floats, destinations: Ints, hints: Ints, search: Search
) -> None:
    """Apply the movement rule, where each agent has moved with its chance, (lanes, agents)."""
    sizes, cells, odds = beliefs
    mass = np.zeros(destinations.shape[1])
    reached = np.empty(len(mass) + 1, np.uint32)
    for lane, i, j in np.ndindex(sizes.shape):
        other = j + (j >= i)
        chance = chances[lane, other]
        if chance == 0:
            continue
        count = 0
        for k in range(sizes[lane, i, j]):
            cell, share = cells[lane, i, j, k], odds[lane, i, j, k] * chance / DIRECTIONS
            for direction in range(DIRECTIONS):
                end = np.uint32(destinations[other, cell, direction])
                reached[count] = end
                count += mass[end] == 0
                mass[end] += share
            mass[cell] += odds[lane, i, j, k] * (1 - chance)
        size = 0
        for k in range(count):
            cell = reached[k]
            if _within(search, hints[lane, other], cell):
                cells[lane, i, j, size], odds[lane, i, j, size] = cell, mass[cell]
                size += 1
            mass[cell] = 0
        sizes[lane, i, j] = size


@kernel
def _update(
    beliefs: Beliefs,
    own_cells: Ints,
    measured: Floats,
    signal: Floats,
    loud: Floats,
    sensor: Sensor,
    search: Search,
    dropped: float,
) -> tuple[Ints, Floats, Floats]:
    """Bayes' rule. Returns each observer's MAP joint state, its probability, and p(I)."""
    lanes, agents, others, most = beliefs.cells.shape
    estimates, confidence = np.empty((lanes, agents, agents), np.int64), np.ones((lanes, agents))
    evidence = np.empty(beliefs.sizes.shape)
    rings = Rings(
        np.empty(others, np.int64),
        np.empty((others, most)),
        np.empty((others, most)),
        np.empty((others, most)),
        np.empty((others, most)),
        np.empty(others, np.int64),
        np.empty((others, 2)),
        np.empty(others, np.int64),
        np.empty(others, np.int64),
    )
    ring_of = np.empty((others, most), np.uint32)
    ring_at = np.full(2 * search.side**2, -1, np.int32)
    for lane, i in np.ndindex(lanes, agents):
        own = estimates[lane, i, i] = int(own_cells[lane, i])
        for j in range(others):
            _pool(beliefs, (lane, i, j), own, signal[j + (j >= i)], search, rings, ring_of, ring_at)
        weigh(rings, sensor, float(measured[lane, i]), float(loud[lane, i]))
        for j in range(others):
            cell, odds, total = _condition(beliefs, (lane, i, j), rings, ring_of, dropped)
            estimates[lane, i, j + (j >= i)], evidence[lane, i, j] = cell, total
            confidence[lane, i] *= odds
    return estimates, confidence, evidence


@inlined
def _pool(
    beliefs: Beliefs,
    which: tuple[int, int, int],
    own: int,
    signal: float,
    search: Search,
    rings: Rings,
    ring_of: Array,
    ring_at: Array,
) -> None:
    """Sort one belief's cells into rings around `own`, and note each one's ring in `ring_of`.

    `ring_at` is scratch, indexed by squared distance in cells, and is −1 before and after.
    """
    j, cells, odds, count = which[2], beliefs.cells[which], beliefs.odds[which], 0
    for k in range(beliefs.sizes[which]):
        apart = np.uint64(squared_distance(own, cells[k], search.side, 1))
        if ring_at[apart] < 0:
            rings.signals[j, count], rings.priors[j, count], rings.peaks[j, count] = apart, 0, 0
            ring_at[apart], count = count, count + 1
        ring = ring_of[j, k] = np.uint32(ring_at[apart])
        rings.priors[j, ring] += odds[k]
        rings.peaks[j, ring] = max(rings.peaks[j, ring], odds[k])
    for m in range(count):
        ring_at[int(rings.signals[j, m])] = -1
        rings.signals[j, m] = signal * path_gain(rings.signals[j, m] * search.step**2, search.step)
    rings.sizes[j] = count


@inlined
def _condition(
    beliefs: Beliefs, which: tuple[int, int, int], rings: Rings, ring_of: Array, dropped: float
) -> tuple[int, float, float]:
    """Multiply one belief by its likelihood. Returns the MAP cell, its posterior, and p(I)."""
    j, cells, odds = which[2], beliefs.cells[which], beliefs.odds[which]
    evidence, peak = 0.0, 0.0
    for m in range(rings.sizes[j]):
        evidence += rings.priors[j, m] * rings.likelihoods[j, m]
        peak = max(peak, rings.peaks[j, m] * rings.likelihoods[j, m])
    if not evidence > 1e-200:  # nothing fits, so it keeps its prior and claims no confidence
        return cells[np.argmax(odds[: beliefs.sizes[which]])], 0.0, 0.0
    best, best_peak, scale = rings.best[j], rings.peaks[j, rings.best[j]], 1 / evidence
    estimate, size = 0, 0
    for k in range(beliefs.sizes[which]):
        if (ring_of[j, k] == best) & (odds[k] == best_peak):
            estimate = cells[k]
        product = odds[k] * rings.likelihoods[j, ring_of[j, k]]
        cells[size], odds[size] = cells[k], product * scale
        size += product >= dropped * peak
    beliefs.sizes[which] = size
    return estimate, best_peak * rings.likelihoods[j, best] * scale, evidence


@kernel
def _literal_softmax(beliefs: Beliefs, evidence: Floats, hints: Ints, search: Search) -> Floats:
    """b ← softmax(p(I | cell)·b) over the search radius. Returns each observer's confidence."""
    sizes, cells, odds = beliefs
    confidence, products = np.ones(sizes.shape[:2]), np.zeros(search.side**2)
    for lane, i, j in np.ndindex(sizes.shape):
        peak = 0.0
        for k in range(sizes[lane, i, j]):
            products[cells[lane, i, j, k]] = odds[lane, i, j, k] * evidence[lane, i, j]
            peak = max(peak, products[cells[lane, i, j, k]])
        size = sizes[lane, i, j] = _disc(search, hints[lane, j + (j >= i)], cells[lane, i, j])
        total = 0.0
        for k in range(size):
            # The floor keeps every cell's odds above zero in 32 bits.
            odds[lane, i, j, k] = math.exp(max(products[cells[lane, i, j, k]] - peak, -60))
            products[cells[lane, i, j, k]] = 0
            total += odds[lane, i, j, k]
        for k in range(size):
            odds[lane, i, j, k] /= total
        confidence[lane, i] /= total
    return confidence
