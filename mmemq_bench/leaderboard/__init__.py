"""Submissions as files, their verification, and the ranking made from them."""

from mmemq_bench.leaderboard.checks import verify
from mmemq_bench.leaderboard.publishing import publish, stale_files
from mmemq_bench.leaderboard.ranking import Board, load_board
from mmemq_bench.leaderboard.rerunning import rerun
from mmemq_bench.leaderboard.submission import Submission, SubmissionError
from mmemq_bench.leaderboard.submitting import submit

__all__ = [
    "Board",
    "Submission",
    "SubmissionError",
    "load_board",
    "publish",
    "rerun",
    "stale_files",
    "submit",
    "verify",
]
