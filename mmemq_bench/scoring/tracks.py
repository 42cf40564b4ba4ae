"""The track check: an agent's action must not depend on what its track hides from it."""

from collections.abc import Callable

import numpy as np

from mmemq_algorithms import Policy, Track
from mmemq_bench import protocol
from mmemq_bench.errors import TrackError
from mmemq_bench.outputs import actions_from, name_of
from mmemq_envs import BatchEnv, Observation, Scenario
from mmemq_envs.arrays import Array, Ints
from mmemq_envs.batch import EPISODE_STEPS
from mmemq_envs.network import Network

__all__ = ["check_track"]

_STATES = 4096
_DEPLOYED_LANES = 128
_COLUMNS = ("cell", "level", "arss", "state", "mask", "vector")


def check_track(
    policy: Policy, deploy: Callable[[], Policy] | None, track: Track, scenario: Scenario, seed: int
) -> None:
    """Swap the other agents' observations between lanes, and raise if an agent's action changes."""
    if track is Track.CENTRAL:
        return
    rng = np.random.default_rng(protocol.stream(seed, protocol.Stream.TRACK_CHECK))
    network = Network(scenario)
    cells = network.random_cells(_STATES, rng)
    obs = network.observe(cells, network.measure(network.arss(cells), rng))
    donors = np.arange(_STATES)
    # A networked agent may use the joint state when coordinated, so only the other lanes swap.
    free = donors[~obs.coordinated] if track is Track.NETWORKED else donors.copy()
    donors[free] = rng.permutation(free)
    _compare(lambda: policy, name_of(policy), track, [obs], donors)
    if deploy is not None and track is not Track.NETWORKED:
        history = _history(deploy(), scenario, rng)
        _compare(deploy, name_of(deploy), track, history, rng.permutation(_DEPLOYED_LANES))


def _history(deployed: Policy, scenario: Scenario, rng: np.random.Generator) -> list[Observation]:
    """What a deployed policy sees in a little more than one episode."""
    env = BatchEnv(scenario, _DEPLOYED_LANES)
    history = [env.reset(int(rng.integers(2**63)))]
    for t in range(1, EPISODE_STEPS + 3):
        obs, _ = env.advance(actions_from(deployed, _swapped(history[-1], 0, np.arange(env.lanes))))
        obs.first = t % EPISODE_STEPS == 0
        history.append(obs)
    return history


def _compare(
    start: Callable[[], Policy], name: str, track: Track, history: list[Observation], donors: Ints
) -> None:
    def replay(agent: int, donors: Ints) -> Ints:
        choose = start()
        return np.array([actions_from(choose, _swapped(obs, agent, donors)) for obs in history])

    unswapped = np.arange(len(donors))
    actions = replay(0, unswapped)
    if not np.array_equal(actions, replay(0, unswapped)):
        raise TrackError(
            f"{name} gave different actions for the same observations, so its track cannot be "
            "checked. Make it greedy: no random draws, and no state shared between calls."
        )
    for agent in range(actions.shape[2]):
        changed = replay(agent, donors)
        for t, lane in np.argwhere(changed[:, :, agent] != actions[:, :, agent])[:1]:
            swapped = _swapped(history[t], agent, donors)
            raise TrackError(
                f"{name} breaks the {track} track: tx_{agent}'s action changed when only the "
                f"other agents' observations did{f', at step {t}' if len(history) > 1 else ''}.\n"
                f"  {_case(history[t], lane)} -> action {actions[t, lane, agent]}\n"
                f"  {_case(swapped, lane)} -> action {changed[t, lane, agent]}\n"
                "Use only the agent's own column of the observation, or declare a wider track."
            )


def _swapped(obs: Observation, agent: int, donors: Ints) -> Observation:
    """A copy in which all but `agent`'s own column comes from the lanes `donors`."""
    columns: dict[str, Array] = {}
    for name in _COLUMNS:
        columns[name] = getattr(obs, name)[donors]
        columns[name][:, agent] = getattr(obs, name)[:, agent]
    return Observation(**columns, coordinated=obs.coordinated[donors], first=obs.first)


def _case(obs: Observation, lane: int) -> str:
    return (
        f"cells {obs.cell[lane].tolist()}, arss {obs.arss[lane].round(2).tolist()}, "
        f"coordinated {obs.coordinated[lane]}"
    )
