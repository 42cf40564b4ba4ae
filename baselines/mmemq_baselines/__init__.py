"""The baselines, one file each. `dqn` needs Torch, so import it from `mmemq_baselines.dqn`."""

from mmemq_baselines.central_q import CentralQ
from mmemq_baselines.hq import HQ
from mmemq_baselines.i2q import I2Q
from mmemq_baselines.iql import IQL
from mmemq_baselines.qd import QD
from mmemq_baselines.random_actions import RandomActions
from mmemq_baselines.redq import REDQ
from mmemq_baselines.tq import TQ

__all__ = ["HQ", "I2Q", "IQL", "QD", "REDQ", "TQ", "CentralQ", "RandomActions"]
