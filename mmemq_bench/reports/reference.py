"""The built-in algorithms' scores under the full protocol, which ship with the package.

They are copies of the leaderboard's files. `make leaderboard` renews them.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from importlib.resources import files

from mmemq_bench.catalog import BUILT_IN
from mmemq_bench.runs import Run
from mmemq_bench.runs.bundle import Bundle

__all__ = ["SUFFIX", "reference_bundles", "with_reference"]

SUFFIX = " (reference)"


@cache
def reference_bundles() -> dict[str, Bundle]:
    folder = files("mmemq_bench.reports") / "reference_scores"
    paths = {name: folder / f"{name}.json" for name in BUILT_IN}
    return {n: Bundle.model_validate_json(p.read_bytes()) for n, p in paths.items() if p.is_file()}


def with_reference(runs: Iterable[Run]) -> list[Run]:
    """`runs`, and the reference runs wherever one of them has the same scenario and budget.

    A reference whose every run is among `runs` already is left out.
    """
    own = list(runs)
    labels = {run.label for run in own}
    return [*own, *(run for run in _comparable(own) if run.label not in labels)]


def _comparable(own: list[Run]) -> Iterator[Run]:
    for name, bundle in reference_bundles().items():
        for scenario, results in bundle.scenarios.items():
            alike = [
                run
                for run in own
                if (run.scenario, run.protocol) == (results.scenario, bundle.protocol)
                and (run.steps == results.steps or run.algorithm.external)
            ]
            repeated = {
                run.seed
                for run in alike
                if (run.algorithm, run.config) == (bundle.algorithm, bundle.config)
            }
            if alike and not repeated >= {run.seed for run in results.runs}:
                yield from bundle.runs(name + SUFFIX, scenario)
