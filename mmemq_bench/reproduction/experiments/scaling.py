"""APE and runtime against the numbers of transmitters and stations."""

from typing import TYPE_CHECKING

from mmemq_bench.reproduction.claims import Claim, at_most, gain_of, seeds
from mmemq_bench.reproduction.data import Data, Row
from mmemq_bench.reproduction.drawing import draw_algorithms, panels
from mmemq_bench.reproduction.lab import Lab
from mmemq_bench.reproduction.lineup import (
    CENTRAL,
    CTDE,
    DECENTRAL,
    NETWORKED,
    ape_claims,
    field,
    gain,
    row_of,
)
from mmemq_bench.runs import Run
from mmemq_envs import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["LARGEST", "claims", "figure", "measure", "runs_at"]

SIZES = ((2, 2), (3, 2), (4, 3), (5, 3))
LARGEST = SIZES[-1]

_SIZE = 100
_INTERVALS = (25, 20, 10, 8, 5, 4, 3, 2, 1)
"""Along an edge, the finest first."""


def runs_at(lab: Lab, size: tuple[int, int]) -> list[Run]:
    """Every algorithm, on a random layout for each seed."""
    transmitters, stations = size
    most = lab.scale.most_random_states
    intervals = next(n for n in _INTERVALS if (n + 1) ** (2 * transmitters) <= most)
    entrants, name = field(), f"random-tx{transmitters}-bs{stations}-grid{intervals + 1}"
    layouts = [
        Scenario.random(seed, *size, size=_SIZE, step=_SIZE / intervals, name=f"{name}-{seed}")
        for seed in lab.seeds
    ]
    return lab.run((each, layouts[seed], seed) for seed in lab.seeds for each in entrants)


def measure(lab: Lab) -> list[Row]:
    return [
        {"size": str(size), "side": round(_SIZE / run.scenario["step"]) + 1, **row_of(run)}
        for size in SIZES
        for run in runs_at(lab, size)
    ]


def claims(data: Data) -> list[Claim]:
    largest, at, time = data.where(size=str(LARGEST)), f"At {LARGEST}", "seconds_to_converge"

    def growth(own: Data) -> float:
        small, *_, large = (gain(each, "ape", DECENTRAL) for each in own.by("size").values())
        return large - small

    return [
        *ape_claims(largest, at, (0.4, 0.45, 0.6)),
        Claim(
            f"{at}: APE is above `redq` by",
            "under 10%",
            at_most(0.1),
            seeds(largest, lambda own: -gain(own, "ape", CENTRAL)),
        ),
        Claim(
            f"From {SIZES[0]} to {LARGEST}, the APE gain over `i2q` and `hq` grows by",
            "some",
            gain_of(0),
            seeds(data, growth),
        ),
        Claim(
            f"{at}: time to converge is lower than `redq`, `dqn`, `qd` and `tq` by",
            "45%",
            gain_of(0.45),
            seeds(largest, lambda own: gain(own, time, (*CENTRAL, *CTDE, *NETWORKED))),
        ),
        Claim(
            f"{at}: time to converge is above `i2q` and `hq` by",
            "10%",
            at_most(0.1),
            seeds(largest, lambda own: -gain(own, time, DECENTRAL)),
        ),
    ]


def figure(data: Data) -> "Figure":
    drawn, (accuracy, time) = panels(2, height=4)
    draw_algorithms(accuracy, data, "size", "ape")
    accuracy.set(xlabel="(transmitters, stations)", ylabel="Noise-free APE", ylim=(0, 1.02))
    drawn.legend(loc="outside right upper", frameon=False)
    draw_algorithms(time, data, "size", "seconds_to_converge")
    time.set(xlabel="(transmitters, stations)", ylabel="Seconds to converge", yscale="log")
    return drawn
