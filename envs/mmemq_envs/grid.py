"""Cells and movement. A cell is row·side + column, at (x, y) = (column, row)·step."""

import numpy as np

from mmemq_envs.arrays import Floats, Ints
from mmemq_envs.compiling import inlined, kernel

__all__ = ["DIRECTIONS", "destination", "destinations", "move", "position", "squared_distance"]

DIRECTIONS = 5
"""Up, right, down, left and nowhere, all equally likely."""


@inlined
def row_and_column(cell: int, side: int) -> tuple[int, int]:
    # Several times faster than integer division, and exact: the half keeps it off the boundaries.
    row = int((cell + 0.5) * (1.0 / side))
    return row, cell - row * side


@inlined
def position(cell: int, side: int, step: float) -> tuple[float, float]:
    """The cell's (x, y) in metres."""
    row, column = row_and_column(cell, side)
    return column * step, row * step


@inlined
def squared_distance(cell: int, other: int, side: int, step: float) -> float:
    """Between two cells, in square metres."""
    row, column = row_and_column(cell, side)
    other_row, other_column = row_and_column(other, side)
    return ((row - other_row) ** 2 + (column - other_column) ** 2) * step * step


@inlined
def destination(cell: int, direction: int, mobility: int, side: int) -> int:
    """Where a move of `mobility` cells ends, clamped at the walls."""
    row, column = row_and_column(cell, side)
    row += mobility * (int(direction == 0) - int(direction == 2))
    column += mobility * (int(direction == 1) - int(direction == 3))
    return min(max(row, 0), side - 1) * side + min(max(column, 0), side - 1)


@kernel
def destinations(mobility: Ints, side: int) -> Ints:
    """Every outcome of a move, (agents, cells, DIRECTIONS)."""
    table = np.empty((len(mobility), side * side, DIRECTIONS), np.int64)
    for agent, cell, direction in np.ndindex(table.shape):
        table[agent, cell, direction] = destination(cell, direction, int(mobility[agent]), side)
    return table


@kernel
def move(
    cells: Ints, actions: Ints, draws: Floats, mobility: Ints, side: int, stations: int
) -> Ints:
    """The next cells, given a uniform draw in [0, 1) for each transmitter. All (lanes, agents)."""
    moved = np.empty_like(cells)
    for agent in range(cells.shape[1]):  # the long loop goes inside, where it is vectorised
        stride = int(mobility[agent])
        for lane in range(cells.shape[0]):
            cells_to_go = stride * int(actions[lane, agent] >= stations)
            direction = int(draws[lane, agent] * DIRECTIONS)
            moved[lane, agent] = destination(cells[lane, agent], direction, cells_to_go, side)
    return moved
