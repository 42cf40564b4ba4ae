"""The interquartile mean over seeds, averaged over scenarios, with a stratified bootstrap."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from mmemq_envs.arrays import Floats

__all__ = ["RESAMPLES", "Aggregate"]

RESAMPLES = 10_000
_PERCENTILES = (2.5, 97.5)


class Aggregate(NamedTuple):
    value: float
    low: float
    high: float
    """The ends of the 95% percentile interval."""
    resampled: Floats

    @classmethod
    def of(cls, scores: Sequence[Sequence[float]], rng: np.random.Generator) -> Self:
        """`scores` is (scenarios, seeds). Each scenario's seeds are resampled on their own."""
        table = np.array(scores, float)
        picks = rng.integers(table.shape[1], size=(RESAMPLES, *table.shape))
        resampled = _mean_iqm(np.take_along_axis(table[None], picks, axis=2))
        low, high = np.percentile(resampled, _PERCENTILES).tolist()
        return cls(float(_mean_iqm(table)), low, high, resampled)

    def is_close_to(self, other: "Aggregate") -> bool:
        """Whether the 95% interval of the difference holds zero."""
        low, high = np.percentile(self.resampled - other.resampled, _PERCENTILES)
        return bool(low <= 0 <= high)


def _mean_iqm(scores: Floats) -> Floats:
    seeds = scores.shape[-1]
    middle = np.sort(scores)[..., seeds // 4 : seeds - seeds // 4]
    return np.asarray(middle.mean(axis=(-2, -1)))
