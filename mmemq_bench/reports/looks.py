"""How each label is drawn, in plots and on the leaderboard."""

from collections.abc import Iterable
from typing import NamedTuple

from mmemq_bench.catalog import BUILT_IN
from mmemq_bench.reports.reference import SUFFIX

__all__ = ["Look", "looks_for", "shortened"]

# Thirteen markers against twelve colours, so that no pair comes back for a long time.
_COLOURS = (
    *("#8c8c8c", "#0072b2", "#56b4e9", "#009e73", "#e69f00", "#8c564b"),
    *("#d62728", "#000000", "#9467bd", "#e377c2", "#99a617", "#1a237e"),
)
_MARKERS = "xosD^v*P<>Xph"
_DASHES = ("-", "--", "-.")


class Look(NamedTuple):
    colour: str
    marker: str
    dashes: str


def looks_for(labels: Iterable[str]) -> dict[str, Look]:
    """A built-in algorithm looks the same in every plot. Others take the free colours first."""
    present = set(labels)
    places = {
        label: place
        for place, name in enumerate(BUILT_IN)
        if (label := name if name in present else name + SUFFIX) in present
    }
    free = (n for n in range(1, len(present) + len(BUILT_IN) + 1) if n not in places.values())
    places |= dict(zip(sorted(present - places.keys()), free, strict=False))
    return {
        label: Look(
            _COLOURS[place % len(_COLOURS)],
            _MARKERS[place % len(_MARKERS)],
            _DASHES[(place + place // len(_COLOURS) + 2) % len(_DASHES)],
        )
        for label, place in places.items()
    }


def shortened(label: str, longest: int) -> str:
    half = longest // 2
    return label if len(label) <= longest else f"{label[: half - 1]}…{label[-half:]}"
