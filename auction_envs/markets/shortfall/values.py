"""The LSEs' private values: the family of the paper's section V, with noise."""

import numpy as np

from auction_envs.core.arrays import Floats
from auction_envs.core.compiled import lean
from auction_envs.markets.shortfall.rules import feasible
from auction_envs.markets.shortfall.scenario import ShortfallScenario


@lean
def fill_values(first_value: float, noise: float, penalties: Floats, etas: Floats, values: Floats) -> None:
    """Turn `values` (lses, games) from uniform draws into values, given each game's eta.

    No value lies above the bid limit, so the truth can always be told.
    """
    for game in range(len(etas)):
        centre = 0.0
        for lse in range(len(penalties)):
            centre = first_value + etas[game] * centre  # first_value (1 - eta^i) / (1 - eta), also at eta = 1
            values[lse, game] = feasible(centre * (1.0 + noise * (2.0 * values[lse, game] - 1.0)), penalties[lse])


def centres(scenario: ShortfallScenario, etas: Floats) -> Floats:
    """The values (lses, games) before noise and limits."""
    values = np.zeros((scenario.lses, len(etas)))
    fill_values(scenario.first_value, 0.0, np.full(scenario.lses, np.inf), etas, values)
    return values


def value_ranges(scenario: ShortfallScenario) -> Floats:
    """Each LSE's lowest and highest possible value: (lses, 2)."""
    values = np.tile([0.0, 1.0], (scenario.lses, 1))
    etas = np.array([scenario.eta_low, scenario.eta_high])
    fill_values(scenario.first_value, scenario.value_noise, scenario.penalties, etas, values)
    return values
