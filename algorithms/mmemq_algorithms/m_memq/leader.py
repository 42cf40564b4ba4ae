"""The leader: its table Q̄ over coordinated joint states, and the joint actions it broadcasts."""

from typing import NamedTuple

import numpy as np

from mmemq_algorithms.joint import JointTable, best_tried, decode
from mmemq_algorithms.m_memq.config import MMEMQConfig
from mmemq_algorithms.m_memq.updates import Lookahead
from mmemq_algorithms.problem import Problem
from mmemq_algorithms.sparse import Entries, find_slot
from mmemq_envs.arrays import Bools, Floats, Ints
from mmemq_envs.compiling import inlined, kernel

__all__ = ["Leader", "Proposals"]

_ALWAYS = 2**62


class Proposals(NamedTuple):
    """The agents' own best actions (lanes, agents), and ΣQᵉ of those (lanes,)."""

    actions: Ints
    values: Floats


class Leader:
    """`cells` are whatever the caller takes the joint state to be, (lanes, agents).

    Coverage is not public, so the leader knows only the masks that agents have reported.
    """

    def __init__(self, problem: Problem, config: MMEMQConfig, rng: np.random.Generator) -> None:
        initial_value = problem.agents * config.initial_value
        self.table = JointTable(problem, initial_value, config.untried == "skip", rng)
        self.falls_back = config.untried == "ensemble"
        side, width = problem.network.side, config.aggregation
        rows, columns = np.divmod(np.arange(problem.cells), side)
        self._blocks = rows // width * side + columns // width
        self._masks = np.zeros((problem.agents, problem.cells, problem.actions), np.bool_)
        self._reported = np.zeros((problem.agents, problem.cells), np.bool_)

    def hear_masks(self, masks: Bools) -> Ints:
        """Take in what agents know, (agents, cells, actions). Returns each one's new cells."""
        new = masks.any(axis=2) & ~self._reported
        self._reported |= new
        agents, cells = np.nonzero(new)
        np.logical_or.at(self._masks, (agents, self._blocks[cells]), masks[agents, cells])
        return np.bincount(agents, minlength=len(masks))

    def masks(self, cells: Ints) -> Bools:
        """The actions it takes to be allowed: all, in a cell that it has not heard of."""
        return _assumed_masks(self._masks, self._blocks[cells])

    def choose(self, cells: Ints, proposals: Proposals) -> Ints:
        """argmin Q̄(s̄, ·)."""
        blocks = self._blocks[cells]
        if not self.falls_back:
            return self.table.greedy(blocks, self.masks(cells))
        rows, columns = self.table.rows(blocks), self.table.columns(proposals.actions)
        return _choose(self.table.entries, rows, columns, proposals, self._masks.shape[2])

    def lookahead(self, cells: Ints, proposals: Proposals) -> Lookahead:
        rows = self.table.rows(self._blocks[cells])
        if not self.falls_back:
            untried = np.full(len(rows), self.table.initial_value)
            return Lookahead(rows, self.table.options(self.masks(cells)), untried)
        options = _options(self.table.entries, rows, self.table.columns(proposals.actions))
        return Lookahead(rows, options, proposals.values)

    def slots(self, cells: Ints, actions: Ints, coordinated: Bools, local_sums: Floats) -> Ints:
        """The entry that each lane's step updates, or −1.

        There is none in an uncoordinated step, nor for an action not known to be allowed in
        `cells`: then the estimate was wrong, or the masks are yet to be reported.
        """
        blocks = self._blocks[cells]
        lanes = _recordable(self._masks, blocks, actions, coordinated)
        slots = np.full(len(cells), -1)
        found = slots[lanes] = self.table.visit(blocks[lanes], actions[lanes])
        if self.falls_back:
            new = self.table.entries.visits[found] == 0
            self.table.entries.values[found[new], 0] = local_sums[lanes[new]]
        return slots

    def values(self, cells: Ints, actions: Ints, local_sums: Floats) -> Floats:
        """Q̄(s̄, ā), given ΣQᵉ of the same actions."""
        slots = self.table.find(self.table.rows(self._blocks[cells]), self.table.columns(actions))
        untried = local_sums if self.falls_back else self.table.initial_value
        return np.where(slots >= 0, self.table.entries.values[slots, 0], untried)


@kernel
def _assumed_masks(known: Bools, blocks: Ints) -> Bools:
    masks = np.empty((*blocks.shape, known.shape[2]), np.bool_)
    for lane, i in np.ndindex(blocks.shape):
        heard = False
        for action in range(known.shape[2]):
            heard |= known[i, blocks[lane, i], action]
        for action in range(known.shape[2]):
            masks[lane, i, action] = known[i, blocks[lane, i], action] | (not heard)
    return masks


@kernel
def _recordable(known: Bools, blocks: Ints, actions: Ints, coordinated: Bools) -> Ints:
    recordable = coordinated.copy()
    for lane, i in np.ndindex(blocks.shape):
        recordable[lane] &= known[i, blocks[lane, i], actions[lane, i]]
    return np.flatnonzero(recordable)


@inlined
def _is_tried(entries: Entries, row: int, column: int) -> bool:
    slot = find_slot(entries, row, column)
    return bool(slot >= 0 and entries.visits[slot] > 0)


@kernel
def _options(entries: Entries, rows: Ints, proposed: Ints) -> Ints:
    """For `least_value`: the agents' proposal competes until it has been tried."""
    options = np.empty(len(rows), np.int64)
    for lane in range(len(rows)):
        options[lane] = 1 if _is_tried(entries, rows[lane], proposed[lane]) else _ALWAYS
    return options


@kernel
def _choose(entries: Entries, rows: Ints, proposed: Ints, proposals: Proposals, base: int) -> Ints:
    """The best tried joint action, unless the agents' proposal is untried and looks better."""
    actions = proposals.actions.copy()
    for lane in range(len(rows)):
        column, least, _ = best_tried(entries, rows[lane])
        if least <= proposals.values[lane] or _is_tried(entries, rows[lane], proposed[lane]):
            decode(column, base, actions[lane])
    return actions
