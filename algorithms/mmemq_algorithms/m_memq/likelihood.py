"""One agent's Bayesian update on its own measured ARSS.

The belief is a product of one distribution for each other agent. With one other agent the update
is exact. With more, as many as a fixed budget allows are weighed jointly, the least certain first.
The rest of the ARSS counts as Gaussian, with the mean and variance that the belief gives it.
"""

import math
from typing import NamedTuple, Self

from mmemq_algorithms.problem import PublicKnowledge
from mmemq_envs.arrays import Floats, Ints
from mmemq_envs.compiling import inlined

__all__ = ["Rings", "Sensor", "weigh"]

_MOST_COMBINATIONS = 1500
_NEGLIGIBLE = 25.0  # squared standard deviations, when several agents are weighed jointly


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
    order: Ints
    """(others,): the agents, the least certain first."""
    picks: Ints
    """(others,): the combination of rings being weighed."""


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
    moments, order = rings.moments, rings.order
    for j in range(len(order)):
        moments[j, 0], moments[j, 1] = _signal_moments(rings, j)
        place = j
        while place > 0 and moments[order[place - 1], 1] < moments[j, 1]:
            order[place], place = order[place - 1], place - 1
        order[place] = j
    start = 0
    while start < len(order):
        stop, combinations = start + 1, rings.sizes[order[start]]
        while stop < len(order) and combinations * rings.sizes[order[stop]] <= _MOST_COMBINATIONS:
            stop, combinations = stop + 1, combinations * rings.sizes[order[stop]]
        rest, doubt = 0.0, 0.0
        for place in range(len(order)):
            if not start <= place < stop:
                rest, doubt = rest + moments[order[place], 0], doubt + moments[order[place], 1]
        _weigh_group(rings, order[start:stop], sensor, Reading(measured, loud, rest, doubt))
        start = stop


@inlined
def _signal_moments(rings: Rings, j: int) -> tuple[float, float]:
    mean, square = 0.0, 0.0
    for k in range(rings.sizes[j]):
        weighted = rings.priors[j, k] * rings.signals[j, k]
        mean, square = mean + weighted, square + weighted * rings.signals[j, k]
    return mean, max(square - mean * mean, 0.0)


@inlined
def _error(sensor: Sensor, reading: Reading, signal: float) -> tuple[float, float]:
    """The measurement's error and its variance, were `signal` the truth."""
    expected = reading.rest + signal
    variance = sensor.variance_c if expected > reading.loud else sensor.variance_u
    variance += reading.doubt + sensor.fading * expected * expected
    return reading.measured - sensor.bias - expected, variance


@inlined
def _density(error: float, variance: float) -> float:
    return math.exp(-error * error / (2 * variance)) / math.sqrt(2 * math.pi * variance)


@inlined
def _weigh_group(rings: Rings, group: Ints, sensor: Sensor, reading: Reading) -> None:
    """Go through every combination of the group's rings."""
    sizes, signals, priors, peaks, likelihoods, best, _, _, picks = rings
    outer, last, most = group[:-1], group[-1], 0.0
    negligible = _NEGLIGIBLE if len(outer) else math.inf
    widest = max(sensor.variance_u, sensor.variance_c) + reading.doubt
    for j in group:
        picks[j] = best[j] = 0
        for m in range(sizes[j]):
            likelihoods[j, m] = 0.0
    while True:
        signal, prior, peak, total = 0.0, 1.0, 1.0, 0.0
        for j in outer:
            signal += signals[j, picks[j]]
            prior, peak = prior * priors[j, picks[j]], peak * peaks[j, picks[j]]
        error, variance = _error(sensor, reading, signal)
        too_loud = error < 0 and not sensor.fading and error * error > negligible * widest
        for m in range(0 if too_loud else sizes[last]):
            error, variance = _error(sensor, reading, signal + signals[last, m])
            if error * error < negligible * variance:
                density = _density(error, variance)
                likelihoods[last, m] += prior * density
                total += priors[last, m] * density
                if peak * peaks[last, m] * density > most:
                    most, picks[last] = peak * peaks[last, m] * density, m
                    for j in group:
                        best[j] = picks[j]
        if total > 0:
            for j in outer:
                likelihoods[j, picks[j]] += total * prior / priors[j, picks[j]]
        if not _next_combination(picks, sizes, outer):
            break


@inlined
def _next_combination(picks: Ints, sizes: Ints, agents: Ints) -> bool:
    for j in agents:
        picks[j] += 1
        if picks[j] < sizes[j]:
            return True
        picks[j] = 0
    return False
