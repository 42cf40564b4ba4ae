"""A terminal on which users' text stays text."""

from collections.abc import Sequence

from rich.cells import cell_len
from rich.console import Console

__all__ = ["plain_console", "print_grid", "printable"]


def plain_console(*, stderr: bool = False, quiet: bool = False) -> Console:
    """A console that reads no markup and no emoji codes."""
    return Console(stderr=stderr, quiet=quiet, markup=False, emoji=False, highlight=False)


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() or c in "\n\t" else ascii(c)[1:-1] for c in text)


def print_grid(title: str, cells: Sequence[Sequence[str]], text_columns: int) -> None:
    """Headings and rows, with the columns after `text_columns` aligned right.

    Unlike a rich table it never folds or cuts a cell, so the output can be searched and copied.
    """
    rows = [[printable(cell) for cell in row] for row in cells]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    console = plain_console()
    console.print(printable(title), style="bold", soft_wrap=True)
    for row in rows:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = [
            cell + gap if place < text_columns else gap + cell
            for place, (cell, gap) in enumerate(zip(row, gaps, strict=True))
        ]
        console.print("  ".join(padded).rstrip(), soft_wrap=True)
