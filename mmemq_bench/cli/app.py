"""The commands, and how mistakes and warnings reach the user."""

import io
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from mmemq_bench.cli import (
    leaderboard,
    listing,
    new,
    oracle,
    render,
    report,
    reproduce,
    run,
    submit,
    tune,
    verify,
)
from mmemq_bench.cli.output import MISTAKE, tell
from mmemq_bench.version import DISTRIBUTION, VERSION
from mmemq_envs import InputError

__all__ = ["app", "main"]

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("run")(run.command)
app.command("report")(report.command)
app.command("list")(listing.command)
app.command("new")(new.command)
app.command("oracle")(oracle.command)
app.command("render")(render.command)
app.command("tune")(tune.command)
app.command("submit")(submit.command)
app.command("verify")(verify.command)
app.command("leaderboard")(leaderboard.command)
app.command("reproduce")(reproduce.command)


def _print_version(asked: bool) -> None:
    if asked:
        print(DISTRIBUTION, VERSION)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """A cooperative multi-agent RL benchmark whose optimal policy is known exactly."""


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
        try:
            app(arguments, prog_name="mmemq")
        except InputError as error:
            tell(f"Error: {error}")
    sys.exit(MISTAKE)
