import numpy as np

from envs import STATION
from mmemq_algorithms import Algorithm, Track


class Mine(Algorithm):
    track = Track.LOCAL

    def act(self, obs):
        return self.policy(obs)

    def learn(self, step):
        pass

    def policy(self, obs):
        return np.full(obs.cell.shape, STATION)
