"""Planning on a model of the network that is learned from local samples."""

from mmemq_algorithms.planning.central import CentralPlan
from mmemq_algorithms.planning.networked import MMEMQPlan

__all__ = ["CentralPlan", "MMEMQPlan"]
