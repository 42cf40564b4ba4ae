"""The overall ranking as Markdown, LaTeX and CSV. Submitters' text stays text in each."""

import csv
import io
import re
from collections.abc import Callable
from urllib.parse import quote

from mmemq_bench.leaderboard.cells import OVERALL, cell
from mmemq_bench.leaderboard.ranking import Board, Entry
from mmemq_bench.reports.exports import csv_text, latex_text

__all__ = ["as_csv", "as_latex", "markdown_table", "markdown_text", "safe_link"]


def markdown_text(text: str) -> str:
    """Every sign that Markdown or GitHub acts on becomes a character reference."""
    return re.sub(r"[\\`*_\[\]<>&|~$#!@:]|(?<=www)\.", lambda sign: f"&#{ord(sign[0])};", text)


def safe_link(link: str) -> str:
    """An address without the signs that would end a link or a table's cell."""
    return quote(link, safe="%/:?#@!$&+,;=")


def markdown_table(board: Board) -> str:
    headings, *rows = _rows(board, _markdown_name, markdown_text)
    rule = ["--:", "---", "---", *["--:"] * len(OVERALL), "---", "---", "---", "---"]
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, rule, *rows))


def as_latex(board: Board) -> str:
    """A `tabular`, which needs the booktabs package."""
    cells = _rows(board, lambda entry: entry.name, str)
    headings, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in cells)
    top = [rf"\begin{{tabular}}{{rll{'r' * len(OVERALL)}llll}}", r"\toprule", headings, r"\midrule"]
    return "\n".join([*top, *rows, r"\bottomrule", r"\end{tabular}", ""])


def as_csv(board: Board) -> str:
    """Unrounded, with each interval's ends in columns of their own."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    scores = [column.score for column in OVERALL]
    ends = [score + end for score in scores for end in ("", "_low", "_high")]
    writer.writerow(["rank", "name", "track", "status", "authors", "link", "description", *ends])
    for rank, entry in enumerate(board.ranking(), 1):
        manifest = entry.submission.manifest
        about = "; ".join(manifest.authors), manifest.link, manifest.description
        numbers = [x for score in scores for x in entry.overall.get(score, ("", "", ""))[:3]]
        words = map(csv_text, (entry.name, entry.track, entry.status, *about))
        writer.writerow([rank, *words, *numbers])
    return text.getvalue()


def _markdown_name(entry: Entry) -> str:
    link = entry.submission.manifest.link
    return f"[`{entry.name}`]({safe_link(link)})" if link else f"`{entry.name}`"


def _rows(
    board: Board, name: Callable[[Entry], str], text: Callable[[str], str]
) -> list[list[str]]:
    ranking = board.ranking()
    about = ["Not told apart from", "Path-loss model", "Status", "Authors"]
    rows = [["Rank", "Entry", "Track", *(column.heading for column in OVERALL), *about]]
    for rank, entry in enumerate(ranking, 1):
        manifest = entry.submission.manifest
        rows.append(
            [
                *(str(rank), name(entry), entry.track),
                *(str(cell(column, entry.overall)) for column in OVERALL),
                text(", ".join(other.name for other in board.close_to(entry))),
                "yes" if manifest.uses_path_loss_model else "no",
                entry.status,
                text(", ".join(manifest.authors)),
            ]
        )
    return rows
