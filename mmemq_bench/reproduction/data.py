"""An experiment's measurements: flat rows, kept as CSV. Figures and verdicts read nothing else."""

import csv
import io
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any, Self, TypeAlias

from mmemq_bench.reports import Estimate, estimate

__all__ = ["Data", "Row"]

Row: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Data:
    rows: Sequence[Row]

    @classmethod
    def read(cls, path: Path) -> Self:
        with path.open(encoding="utf-8", newline="") as file:
            lines = list(csv.DictReader(file))
        return cls([{key: _parsed(text) for key, text in line.items() if text} for line in lines])

    def text(self) -> str:
        text = io.StringIO()
        keys = list(dict.fromkeys(key for row in self.rows for key in row))
        writer = csv.DictWriter(text, keys, lineterminator="\n")
        writer.writeheader()
        for row in self.rows:
            writer.writerow({k: f"{v:.6g}" if isinstance(v, float) else v for k, v in row.items()})
        return text.getvalue()

    def where(self, **wanted: Any) -> "Data":
        return Data([row for row in self.rows if all(row.get(k) == v for k, v in wanted.items())])

    def having(self, key: str) -> "Data":
        return Data([row for row in self.rows if row.get(key) is not None])

    def values(self, key: str) -> list[Any]:
        return [row[key] for row in self.having(key).rows]

    def by(self, key: str) -> dict[Any, "Data"]:
        """The rows of each value of `key`, in order of appearance."""
        groups: dict[Any, list[Row]] = {}
        for row in self.having(key).rows:
            groups.setdefault(row[key], []).append(row)
        return {value: Data(rows) for value, rows in groups.items()}

    def among(self, key: str, values: Iterable[Any]) -> "Data":
        chosen = set(values)
        return Data([row for row in self.rows if row.get(key) in chosen])

    def mean(self, key: str) -> float:
        return fmean(self.values(key))

    def estimate(self, key: str) -> Estimate | None:
        """Over the seeds, of each seed's mean."""
        return estimate([own.mean(key) for own in self.having(key).by("seed").values()])


def _parsed(text: str) -> int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text
