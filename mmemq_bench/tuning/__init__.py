"""A search of an algorithm's declared ranges, with the same budget for all."""

from mmemq_bench.tuning.search import CONFIGURATIONS, SCENARIOS, Candidate, Search, Tuning, tune

__all__ = ["CONFIGURATIONS", "SCENARIOS", "Candidate", "Search", "Tuning", "tune"]
