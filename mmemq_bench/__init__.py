"""The harness: the exact optimum, the scores, runs and reports."""

from mmemq_bench.errors import AlgorithmError, TrackError
from mmemq_bench.oracle import Oracle, OracleTooLargeError, solve
from mmemq_bench.scoring import Score, evaluate

__all__ = [
    "AlgorithmError",
    "Oracle",
    "OracleTooLargeError",
    "Score",
    "TrackError",
    "evaluate",
    "solve",
]
