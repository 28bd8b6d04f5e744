"""Bidders that learn nothing."""

import numpy as np

from auction_envs.core.arrays import Floats
from auction_envs.core.policy import Policy
from auction_envs.markets.periodic.scenario import PeriodicScenario
from auction_envs.markets.periodic.state import PeriodicView


class Eager(Policy[PeriodicScenario, PeriodicView]):
    def act(self, view: PeriodicView) -> Floats:
        need = view.remaining_need
        return np.stack([np.copysign(np.inf, need), need], axis=-1)


class Sample(Policy[PeriodicScenario, PeriodicView]):
    def act(self, view: PeriodicView) -> Floats:
        return np.stack([70 * self.random.uniform(24), view.remaining_need], axis=-1)
