"""`make speed-large`: the wall time and peak memory of solving the largest oracles."""

import time
from typing import Annotated

import typer

from benchmarks.fresh_process import in_fresh_process, peak_mebibytes
from benchmarks.printing import figure, print_machine, print_table
from mmemq_bench import solve
from mmemq_bench.oracle.cache import cache_path
from mmemq_envs import load_scenario

LARGEST = ("tx2-grid51", "tx6-grid4-mixed")


def main(
    scenario: Annotated[list[str] | None, typer.Option(help="Repeat it for several.")] = None,
    threads: Annotated[int, typer.Option(min=1)] = 2,
) -> None:
    print_machine()
    in_fresh_process(_measure, "tx3-grid5", threads)  # compiles, and keeps the kernels on disk
    print_table(
        ["Scenario", "Joint states", "Seconds", "Peak MiB", "Mean V*", "Error bound"],
        (in_fresh_process(_measure, name, threads) for name in scenario or LARGEST),
    )
    print(
        f"Each solved and cached in a fresh process, with compiled kernels and {threads} threads."
    )


def _measure(scenario: str, threads: int) -> list[str]:
    cache_path(load_scenario(scenario)).unlink(missing_ok=True)
    start = time.perf_counter()
    oracle = solve(scenario, threads=threads, progress=False)
    seconds = time.perf_counter() - start
    return [
        f"`{oracle.scenario.name}`",
        f"{oracle.scenario.joint_states:,}",
        figure(seconds),
        figure(peak_mebibytes()),
        f"{oracle.mean_value:.6f}",
        f"{oracle.bound:.1e}",
    ]


if __name__ == "__main__":
    typer.run(main)
