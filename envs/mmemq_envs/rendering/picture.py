"""A frame as a picture. Importing this module loads Matplotlib."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from mmemq_envs.arrays import Array
from mmemq_envs.rendering.scene import Scene

__all__ = ["as_pixels", "draw"]

INCHES = (5.12, 5.6)
_ALERT, _CALM = "#c0392b", "#222222"
_LEGEND = {"station": "s", "transmitter": "^", "leader": "*", "link": "_"}


def as_pixels(scene: Scene) -> Array:
    """(height, width, 3), uint8. Needs no display."""
    figure = Figure(figsize=INCHES, dpi=100)
    canvas = FigureCanvasAgg(figure)
    draw(scene, figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    return np.array(canvas.buffer_rgba())[:, :, :3].copy()  # type: ignore[no-untyped-call]


def draw(scene: Scene, figure: Figure) -> None:
    scenario = scene.network.scenario
    figure.clear()
    axes = figure.add_axes((0.12, 0.15, 0.84, 0.78), aspect="equal")
    limits = (-0.08 * scenario.size, 1.08 * scenario.size)
    axes.set(xlim=limits, ylim=limits, xlabel="x (m)", ylabel="y (m)")
    colour = _ALERT if scene.coordinated else _CALM
    axes.set_title(scene.title, color=colour, fontsize=11, parse_math=False)
    if scenario.side <= 26:
        points = scene.network.positions(np.arange(scenario.cells))
        axes.scatter(points[:, 0], points[:, 1], s=4, color="#999999")

    for b, station in enumerate(scenario.stations):
        centre, tint = (station.x, station.y), to_rgba(f"C{b}", 0.1)
        axes.add_patch(Circle(centre, station.radius, facecolor=tint, edgecolor=f"C{b}"))
        axes.scatter(*centre, marker="s", s=90, color=f"C{b}", zorder=3)
        axes.annotate(f"B{b}", centre, (8, -13), textcoords="offset points", color=f"C{b}")

    positions = scene.network.positions(scene.cells)
    for i, b in scene.links:
        station = scenario.stations[b]
        axes.plot([positions[i, 0], station.x], [positions[i, 1], station.y], color=f"C{b}")
    for i, (x, y) in enumerate(positions):
        marker, area, layer = ("*", 300, 5) if i == scenario.leader else ("^", 110, 4)
        axes.scatter(x, y, marker=marker, s=area, color=colour, edgecolors="white", zorder=layer)
    for cell in np.unique(scene.cells):
        here = np.flatnonzero(scene.cells == cell)
        label = " ".join(f"T{i}" for i in here)
        axes.annotate(label, positions[here[0]], (0, 11), textcoords="offset points", ha="center")

    handles = [Line2D([], [], marker=m, ls="", ms=9, color=_CALM) for m in _LEGEND.values()]
    figure.legend(handles, list(_LEGEND), loc="lower center", ncols=4, frameon=False)
