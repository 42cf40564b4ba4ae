"""From what a user names to an algorithm that any process can run."""

from mmemq_bench.catalog.builtin import BUILT_IN
from mmemq_bench.catalog.entrants import Entrant, Lineup, Settings, entrants
from mmemq_bench.catalog.loading import AlgorithmLike, Loaded, load_algorithm
from mmemq_bench.catalog.origin import Origin

__all__ = [
    "BUILT_IN",
    "AlgorithmLike",
    "Entrant",
    "Lineup",
    "Loaded",
    "Origin",
    "Settings",
    "entrants",
    "load_algorithm",
]
