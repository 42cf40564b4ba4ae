"""What the reproduction's figures share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mmemq_bench.reports.looks import looks_for
from mmemq_bench.reproduction.data import Data
from mmemq_bench.reproduction.lineup import OURS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["draw", "draw_algorithms", "draw_bars", "panels"]


def panels(count: int, columns: int = 0, height: float = 3.4) -> "tuple[Figure, list[Axes]]":
    from matplotlib.figure import Figure

    columns = columns or count
    rows = -(-count // columns)
    figure = Figure(figsize=(10, height * rows), dpi=110, layout="constrained")
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    for each in axes:
        each.grid(alpha=0.25)
        each.set_axisbelow(True)
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def draw(axes: "Axes", data: Data, x: str, y: str, label: str | None = None, **style: Any) -> None:
    """The mean over seeds of `y` against `x`, in a band from the lowest seed to the highest."""
    groups = data.having(y).by(x)
    spans = [[own.mean(y) for own in group.by("seed").values()] for group in groups.values()]
    if spans:
        [line] = axes.plot(list(groups), list(map(np.mean, spans)), label=label, **style)
        low, high = list(map(min, spans)), list(map(max, spans))
        axes.fill_between(list(groups), low, high, color=line.get_color(), alpha=0.12, lw=0)


def draw_algorithms(axes: "Axes", data: Data, x: str, y: str) -> None:
    groups = data.by("algorithm")
    for name, (colour, marker, dashes) in looks_for(groups).items():
        label = f"{name} (ours)" if name == OURS else name
        draw(axes, groups[name], x, y, label, color=colour, marker=marker, ls=dashes, ms=4, lw=1.3)


def draw_bars(axes: "Axes", data: Data, category: str, y: str, marked: Sequence[str]) -> None:
    """A bar for each category's mean, and a dot for each seed."""
    for name, group in data.by(category).items():
        label = f"{name} (ours)" if name == OURS else name
        axes.barh(label, group.mean(y), color="#d62728" if name in marked else "#9db4c8")
        axes.plot(group.values(y), [label] * len(group.values(y)), "k.", ms=3)
    axes.invert_yaxis()
