"""Results in the forms that other tools read."""

import csv
import io
import json
import warnings
from collections.abc import Iterable
from typing import Any

from mmemq_bench.reports.columns import HEADLINE, TEXT_COLUMNS, cells_of
from mmemq_bench.reports.summary import Table
from mmemq_bench.runs import Run
from mmemq_bench.terminal import printable
from mmemq_bench.training import FinalScore
from mmemq_envs import InputError

__all__ = ["as_csv", "as_latex", "as_marl_eval", "csv_text", "latex_text"]

_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[]*"}  # they would extend a preceding \\
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        "±": r"$\pm$",
        "\n": " ",
    }
)


def as_csv(tables: Iterable[Table]) -> str:
    """One line for each run, with its final scores unrounded. A missing score is empty."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    names = ["scenario", "label", "algorithm", "track", "protocol", "seed", "steps"]
    writer.writerow([*names, *FinalScore.model_fields, "optimal_cost", "lower_bound"])
    for table in tables:
        for run in table.runs:
            words = table.name, run.label, run.algorithm.name, run.algorithm.track, run.protocol
            numbers = run.seed, run.steps, *run.final.model_dump().values()
            writer.writerow([*map(csv_text, words), *numbers, run.optimal_cost, run.lower_bound])
    return text.getvalue()


def csv_text(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return f"'{printable(text)}" if text.lstrip().startswith(tuple("=+-@")) else printable(text)


def as_latex(tables: Iterable[Table]) -> str:
    """A `table` for each scenario. It needs the booktabs package."""
    lines = []
    for table in tables:
        cells = cells_of(table, HEADLINE[:-1])
        headings, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in cells)
        alignment = "l" * TEXT_COLUMNS + "r" * (len(cells[0]) - TEXT_COLUMNS)
        caption = latex_text(" ".join([f"{table.name}.", *table.notes()]))
        lines += [r"\begin{table}", r"\centering\footnotesize", rf"\caption{{{caption}}}"]
        lines += [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", headings, r"\midrule", *rows]
        lines += [r"\bottomrule", r"\end{tabular}", r"\end{table}", ""]
    return "\n".join(lines)


def latex_text(text: str) -> str:
    """Text that LaTeX prints and does not obey."""
    escaped = printable(text).translate(_LATEX).replace("--", "-{}-")
    return f"{{}}{escaped}" if escaped.startswith("(") else escaped  # not an option of \midrule


def as_marl_eval(tables: Iterable[Table]) -> str:
    """marl-eval's JSON. It needs curves, so a scenario without an oracle is left out.

    marl-eval looks for every final metric at every step of every run. So the metrics are those of
    the curve: APE, and AQD if all algorithms have it.
    """
    curved = []
    for table in tables:
        if all(row.curve("ape") for row in table.rows):
            curved.append(table)
        else:
            warnings.warn(f"Leaving out {table.name}, which has no curves.", stacklevel=2)
    if not curved:
        raise InputError("marl-eval needs curves, and these runs had no oracle. Use --format csv.")
    has_aqd = all(run.final.aqd is not None for table in curved for run in table.runs)
    metrics = ("ape", "aqd") if has_aqd else ("ape",)
    tasks = {
        table.name: {
            row.label: {f"seed_{run.seed}": _marl_eval_run(run, metrics) for run in row.runs}
            for row in table.rows
        }
        for table in curved
    }
    return json.dumps({"mmemq": tasks}, indent=1) + "\n"


def _marl_eval_run(run: Run, metrics: tuple[str, ...]) -> dict[str, Any]:
    def lists(scores: object) -> dict[str, list[float]]:
        return {name: [getattr(scores, name)] for name in metrics}

    steps = {
        f"step_{number}": {"step_count": point.step, **lists(point)}
        for number, point in enumerate(run.curve, start=1)
    }
    return {**steps, "absolute_metrics": lists(run.final)}
