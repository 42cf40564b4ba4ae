"""How far a policy is from the optimum."""

from mmemq_bench.scoring.evaluation import Score, evaluate, score_against

__all__ = ["Score", "evaluate", "score_against"]
