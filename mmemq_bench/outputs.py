"""Checks on what an algorithm returns."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mmemq_bench.errors import AlgorithmError
from mmemq_envs import InputError, Observation
from mmemq_envs.arrays import Floats, Ints
from mmemq_envs.indices import as_indices

__all__ = ["actions_from", "name_of", "values_from"]


def name_of(function: Callable[..., Any]) -> str:
    """`MyLearner.act` for a method, even an inherited one; otherwise the callable's own name."""
    if hasattr(function, "__self__"):
        return f"{type(function.__self__).__name__}.{function.__name__}"
    return str(getattr(function, "__qualname__", type(function).__name__))


def actions_from(choose: Callable[[Observation], Any], obs: Observation) -> Ints:
    """Call `choose`, and insist on one known action for each agent in each lane."""
    lanes, agents, count = obs.mask.shape
    actions = choose(obs)
    try:
        return as_indices(actions, (lanes, agents), count, "actions")
    except InputError as error:
        raise AlgorithmError(f"{name_of(choose)} returned bad actions: {error}") from None


def values_from(q: Callable[[Observation, Ints], Any], obs: Observation, actions: Ints) -> Floats:
    """Call `q`, and insist on one finite number for each lane."""
    returned = q(obs, actions.copy())
    try:
        values = np.asarray(returned, np.float64)
    except (TypeError, ValueError, RuntimeError) as error:
        raise AlgorithmError(f"{name_of(q)} should return an array of numbers: {error}") from None
    if values.shape != (len(actions),):
        raise AlgorithmError(
            f"{name_of(q)} should return the team's cost-to-go in shape {(len(actions),)}, "
            f"not {values.shape}."
        )
    if not (np.abs(values) < 1e150).all():  # and so its square is finite too
        raise AlgorithmError(f"{name_of(q)} returned NaN or infinite values. Has it diverged?")
    return values
