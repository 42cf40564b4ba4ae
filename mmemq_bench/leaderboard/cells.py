"""Aggregate scores as text, the same on the page and in every export."""

from collections.abc import Mapping
from typing import NamedTuple

from mmemq_bench.leaderboard.bootstrap import Aggregate
from mmemq_bench.reports.columns import HEADLINE, Column

__all__ = ["COLUMNS", "OVERALL", "Cell", "cell"]

COLUMNS = {column.score: column for column in HEADLINE}
OVERALL = [COLUMNS[score] for score in ("regret", "ape", "aqd", "messages_per_step")]


class Cell(NamedTuple):
    text: str
    interval: str = ""
    value: float | None = None
    """To sort by."""

    def __str__(self) -> str:
        return f"{self.text} {self.interval}".strip()


def cell(column: Column, scores: Mapping[str, Aggregate]) -> Cell:
    if (score := scores.get(column.score)) is None:
        return Cell("-")
    interval = f"[{column.number(score.low)}, {column.number(score.high)}]"
    return Cell(column.number(score.value), interval * column.interval, float(f"{score.value:.6g}"))
