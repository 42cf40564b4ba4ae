"""A fixed quasi-random sequence of points in an algorithm's ranges."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias, get_args

import numpy as np

from mmemq_algorithms import Algorithm, Range
from mmemq_envs import InputError
from mmemq_envs.errors import unknown

__all__ = ["Ranges", "checked_ranges", "points"]

Ranges: TypeAlias = Mapping[str, Range | Sequence[Any]]

_SEED = 0
_BITS = 30
_LOG2_POINTS = 12


def checked_ranges(algorithm: type[Algorithm]) -> Ranges:
    config, place = algorithm.Config, f"{algorithm.__name__}.Config.ranges"
    for key, span in config.ranges.items():
        if key not in config.model_fields:
            raise InputError(f"{place}: {unknown('setting', key, config.model_fields)}")
        if isinstance(span, Range):
            if not (0 if span.log else -math.inf) < span.low <= span.high < math.inf:
                raise InputError(
                    f"{place}: {key} should have low ≤ high, both finite, and both positive with "
                    f"log=True, not {span}."
                )
        elif isinstance(span, str) or not isinstance(span, Sequence) or not span:
            raise InputError(
                f"{place}: {key} should be a Range or a list of choices, not {span!r}."
            )
    return config.ranges


def points(config: type[Algorithm.Config], ranges: Ranges) -> Iterator[dict[str, Any]]:
    """Sobol points under a seeded digital shift, so that every prefix is spread evenly.

    SciPy's own scrambling is not used, since its draws may change between releases.
    """
    from scipy.stats import qmc

    grid = qmc.Sobol(len(ranges), scramble=False, bits=_BITS).random_base2(_LOG2_POINTS)
    shift = np.random.default_rng(_SEED).integers(2**_BITS, size=len(ranges))
    seen = set()
    for shares in ((grid * 2**_BITS).astype(np.int64) ^ shift) / 2**_BITS:
        point = {
            key: _value(span, float(share), _is_whole(config.model_fields[key].annotation))
            for (key, span), share in zip(ranges.items(), shares, strict=True)
        }
        if repr(point) not in seen:
            seen.add(repr(point))
            yield point


def _is_whole(annotation: Any) -> bool:
    kinds = get_args(annotation) or (annotation,)
    return int in kinds and float not in kinds


def _value(span: Range | Sequence[Any], share: float, whole: bool) -> Any:
    if not isinstance(span, Range):
        return span[int(share * len(span))]
    margin = 0.5 if whole else 0  # so that rounding gives the two ends a full share
    low, high = span.low - margin, span.high + margin
    value = low * (high / low) ** share if span.log and low > 0 else low + share * (high - low)
    if whole:
        value = round(value)  # first, or 2.46 would become 2.5 and then either neighbour
    value = min(max(float(f"{value:.2g}"), span.low), span.high)
    return round(value) if whole else value
