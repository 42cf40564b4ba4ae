"""Which stations a transmitter may use, and what each link costs.

`site`, `transmitter` and `station` are the records that `Network` builds from a scenario.
"""

import math
from typing import Any

import numpy as np

from mmemq_envs.arrays import Array, Bools, Floats, Ints
from mmemq_envs.channel import path_gain
from mmemq_envs.compiling import inlined, kernel
from mmemq_envs.grid import position

__all__ = ["action_costs", "action_masks"]

# Keeps a cell that lies exactly on a coverage circle inside it, whatever the rounding.
_ON_THE_CIRCLE = 1 + 1e-12


@inlined
def gaussian_tail(x: float) -> float:
    """The paper's Q(x). Past ±9 it is within 10⁻¹⁸ of its limit."""
    if abs(x) > 9:
        return 0.0 if x > 0 else 1.0
    return 0.5 * math.erfc(x * math.sqrt(0.5))


@inlined
def link_cost(site: Any, transmitter: Any, distance_squared: float, arss: float) -> float:
    """c = β₁·P/log₂(1 + SNR) + β₂·Q(√SNR) + β₃·Q((I_thr − I)/σ)."""
    received = transmitter.antennas * site.gain * transmitter.power
    snr = received * path_gain(distance_squared, site.step) / (site.noise**2 + arss)
    efficiency = transmitter.power * math.log(2) / math.log1p(snr)
    reliability = gaussian_tail(math.sqrt(snr))
    fairness = gaussian_tail((site.threshold - arss) / site.noise)
    cost: float = site.beta1 * efficiency + site.beta2 * reliability + site.beta3 * fairness
    return cost


@inlined
def squared_range(site: Any, station: Any, cell: int) -> float:
    """The squared distance from a cell to a station."""
    x, y = position(cell, site.side, site.step)
    distance_squared: float = (x - station.x) ** 2 + (y - station.y) ** 2
    return distance_squared


@inlined
def covers(station: Any, transmitter: Any, distance_squared: float) -> bool:
    limit: float = min(station.radius, transmitter.reach)
    return distance_squared <= limit * limit * _ON_THE_CIRCLE


@kernel
def nearest_station(site: Any, stations: Array, cell: int) -> int:
    nearest, least = 0, math.inf
    for b in range(len(stations)):
        distance_squared = squared_range(site, stations[b], cell)
        if distance_squared * _ON_THE_CIRCLE < least:
            nearest, least = b, distance_squared
    return nearest


@kernel
def uncovered_cost(
    site: Any, transmitter: Any, stations: Array, cell: int, arss: float, chosen: int
) -> float:
    """The cost of choosing a station that does not cover the transmitter."""
    dearest = -math.inf
    for station in stations:
        distance_squared = squared_range(site, station, cell)
        if covers(station, transmitter, distance_squared):
            dearest = max(dearest, link_cost(site, transmitter, distance_squared, arss))
    outage: float = site.outage
    if dearest > -math.inf:
        return dearest + outage
    nearest = nearest_station(site, stations, cell)
    allowed = link_cost(site, transmitter, squared_range(site, stations[nearest], cell), arss)
    return allowed + (outage if chosen == nearest else 2 * outage)


@kernel
def action_costs(
    sites: Array, transmitters: Array, stations: Array, cells: Ints, arss: Floats, actions: Ints
) -> Floats:
    """Each transmitter's cost, from its true ARSS. All (lanes, agents)."""
    site, count = sites[0], len(stations)
    costs = np.empty(cells.shape)
    for lane in range(cells.shape[0]):
        for i in range(cells.shape[1]):
            cell, action, transmitter = cells[lane, i], actions[lane, i], transmitters[i]
            b = action - count * (action >= count)
            distance_squared = squared_range(site, stations[b], cell)
            if covers(stations[b], transmitter, distance_squared):
                costs[lane, i] = link_cost(site, transmitter, distance_squared, arss[lane, i])
            else:
                costs[lane, i] = uncovered_cost(site, transmitter, stations, cell, arss[lane, i], b)
    return costs


@kernel
def action_masks(sites: Array, transmitters: Array, stations: Array, cells: Ints) -> Bools:
    """Allow the covering stations, or the nearest where none covers. (lanes, agents, actions)."""
    site, count = sites[0], len(stations)
    masks = np.empty((*cells.shape, 2 * count), np.bool_)
    for lane in range(cells.shape[0]):
        for i in range(cells.shape[1]):
            covered = False
            for b in range(count):
                distance_squared = squared_range(site, stations[b], cells[lane, i])
                allowed = covers(stations[b], transmitters[i], distance_squared)
                masks[lane, i, b] = masks[lane, i, count + b] = allowed
                covered |= allowed
            if not covered:
                b = nearest_station(site, stations, cells[lane, i])
                masks[lane, i, b] = masks[lane, i, count + b] = True
    return masks
