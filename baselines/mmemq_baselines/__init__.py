"""The baselines, one file each. `dqn` needs Torch, so import it from `mmemq_baselines.dqn`."""

from mmemq_baselines.central_q import CentralQ
from mmemq_baselines.iql import IQL
from mmemq_baselines.random_actions import RandomActions

__all__ = ["IQL", "CentralQ", "RandomActions"]
