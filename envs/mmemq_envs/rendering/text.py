"""A frame as text."""

import numpy as np

from mmemq_envs.rendering.scene import Scene

__all__ = ["as_text"]

_MOST_COLUMNS = 26


def as_text(scene: Scene) -> str:
    """A map with north at the top, then a line for each station and transmitter."""
    scenario = scene.network.scenario
    side = min(scenario.side, _MOST_COLUMNS)
    spacing = scenario.size / (side - 1)
    y, x = np.indices((side, side)) * spacing
    covering = np.sum([np.hypot(x - s.x, y - s.y) <= s.radius for s in scenario.stations], axis=0)

    marks: dict[tuple[int, ...], str] = {}

    def mark(x: float, y: float, label: str) -> None:
        place = tuple(min(max(round(metres / spacing), 0), side - 1) for metres in (y, x))
        marks[place] = marks.get(place, "") + label

    lines = []
    for b, station in enumerate(scenario.stations):
        mark(station.x, station.y, f"B{b}")
        lines.append(f"B{b} at ({station.x:g}, {station.y:g}), radius {station.radius:g}")
    links = dict(scene.links)
    for i, (x, y) in enumerate(scene.network.positions(scene.cells)):
        mark(x, y, f"T{i}")
        link = f" -> B{links[i]}" if links else ""
        lines.append(f"T{i} at ({x:g}, {y:g}){link}{' (leader)' if i == scenario.leader else ''}")

    width = max(map(len, marks.values())) + 1
    rows = [
        "".join(
            marks.get((row, column), "x.:"[min(covering[row, column], 2)]).center(width)
            for column in range(side)
        ).rstrip()
        for row in reversed(range(side))
    ]
    legend = "coverage: x none, . one station, : several"
    return "\n".join([scene.title, *rows, legend, *lines])
