"""One agent's Bayesian update on its own measured ARSS.

The belief is a product of one distribution for each other agent. With one other agent the update
is exact. With more, the two whose signals are least certain are weighed jointly, and the rest of
the ARSS counts as Gaussian, with the mean and variance that the belief gives it.
"""

import math
from typing import NamedTuple, Self

from mmemq_algorithms.problem import PublicKnowledge
from mmemq_envs.arrays import Floats, Ints
from mmemq_envs.compiling import inlined

__all__ = ["Rings", "Sensor", "weigh"]

_MOST_PAIRS = 1024
_NEGLIGIBLE = 25.0  # squared standard deviations


class Sensor(NamedTuple):
    """The Gaussian that stands for the measurement model, with its mean and variance."""

    bias: float
    variance_u: float
    variance_c: float
    fading: float
    """The variance grows by this times the squared ARSS."""

    @classmethod
    def of(cls, network: PublicKnowledge) -> Self:
        sources = len(network.signal) - 1 if network.arss_noise == "interference" else 0
        # The last term keeps a noise-free sensor's density finite.
        spread = sources * network.noise**4 + (1e-6 * network.threshold) ** 2
        return cls(
            bias=sources * network.noise**2,
            variance_u=network.noise_u**2 + spread,
            variance_c=network.noise_c**2 + spread,
            fading=float(network.arss_noise == "fading"),
        )


class Rings(NamedTuple):
    """An agent's belief, pooled over cells at the same distance, which sound alike.

    Arrays are (other agents, rings) unless they say otherwise.
    """

    sizes: Ints
    """(others,): the rings in use."""
    signals: Floats
    """The ARSS that an agent on the ring would cause."""
    priors: Floats
    peaks: Floats
    """The prior of the ring's likeliest cell."""
    likelihoods: Floats
    """p(I | ring), which `weigh` fills in."""
    best: Ints
    """(others,): the rings of the MAP estimate, which `weigh` fills in."""
    moments: Floats
    """(others, 2): the mean and variance of each agent's signal."""


class Reading(NamedTuple):
    """A measurement, and the part of it that is put down to the agents not being weighed."""

    measured: float
    loud: float
    """An ARSS above this means a coordinated state, and so noise of σ_c."""
    rest: float
    doubt: float
    """The variance of `rest`."""


@inlined
def weigh(rings: Rings, sensor: Sensor, measured: float, loud: float) -> None:
    """Work out each ring's likelihood given `measured`, and the MAP estimate."""
    sizes, moments = rings.sizes, rings.moments
    mean, variance, first, second = 0.0, 0.0, -1, -1
    for j in range(len(sizes)):
        moments[j, 0], moments[j, 1] = _signal_moments(rings, j)
        mean, variance = mean + moments[j, 0], variance + moments[j, 1]
        if first < 0 or moments[j, 1] > moments[first, 1]:
            first, second = j, first
        elif second < 0 or moments[j, 1] > moments[second, 1]:
            second = j
    if second >= 0 and sizes[first] * sizes[second] <= _MOST_PAIRS:
        rest = mean - moments[first, 0] - moments[second, 0]
        doubt = max(variance - moments[first, 1] - moments[second, 1], 0.0)
        _weigh_pair(rings, first, second, sensor, Reading(measured, loud, rest, doubt))
    else:
        first = second = -1
    for j in range(len(sizes)):
        if j != first and j != second:
            rest, doubt = mean - moments[j, 0], max(variance - moments[j, 1], 0.0)
            _weigh_one(rings, j, sensor, Reading(measured, loud, rest, doubt))


@inlined
def _signal_moments(rings: Rings, j: int) -> tuple[float, float]:
    mean, square = 0.0, 0.0
    for k in range(rings.sizes[j]):
        weighted = rings.priors[j, k] * rings.signals[j, k]
        mean, square = mean + weighted, square + weighted * rings.signals[j, k]
    return mean, max(square - mean * mean, 0.0)


@inlined
def _misfit(sensor: Sensor, reading: Reading, signal: float) -> tuple[float, float]:
    """The squared error in standard deviations, and the variance, were `signal` the truth."""
    expected = reading.rest + signal
    variance = sensor.variance_c if expected > reading.loud else sensor.variance_u
    variance += reading.doubt + sensor.fading * expected * expected
    return (reading.measured - sensor.bias - expected) ** 2 / variance, variance


@inlined
def _density(misfit: float, variance: float) -> float:
    return math.exp(-misfit / 2) / math.sqrt(2 * math.pi * variance)


@inlined
def _weigh_one(rings: Rings, j: int, sensor: Sensor, reading: Reading) -> None:
    sizes, signals, _, peaks, likelihoods, best, _ = rings
    most = -1.0
    for k in range(sizes[j]):
        misfit, variance = _misfit(sensor, reading, signals[j, k])
        likelihoods[j, k] = _density(misfit, variance)
        if peaks[j, k] * likelihoods[j, k] > most:
            most, best[j] = peaks[j, k] * likelihoods[j, k], k


@inlined
def _weigh_pair(rings: Rings, first: int, second: int, sensor: Sensor, reading: Reading) -> None:
    sizes, signals, priors, peaks, likelihoods, best, _ = rings
    most, best[first], best[second] = 0.0, 0, 0
    for m in range(sizes[second]):
        likelihoods[second, m] = 0.0
    for k in range(sizes[first]):
        likelihoods[first, k] = 0.0
        for m in range(sizes[second]):
            misfit, variance = _misfit(sensor, reading, signals[first, k] + signals[second, m])
            if misfit < _NEGLIGIBLE:
                density = _density(misfit, variance)
                likelihoods[first, k] += priors[second, m] * density
                likelihoods[second, m] += priors[first, k] * density
                posterior = peaks[first, k] * peaks[second, m] * density
                if posterior > most:
                    most, best[first], best[second] = posterior, k, m
