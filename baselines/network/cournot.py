"""The paper's bidder: quantities from the feedback Nash equilibrium of the Cournot price game."""

import functools

import numpy as np

from auction_envs.baselines.cournot.solvers import stable_equilibrium
from auction_envs.baselines.network.bidder import Bidder
from auction_envs.core.arrays import Floats
from auction_envs.core.scenario_file import load_scenario
from auction_envs.markets.cournot.game import game_of
from auction_envs.markets.network.scenario import NetworkScenario
from auction_envs.markets.network.state import NetworkView

_LONGEST_GAME = 1000  # further from the end than this, the equilibrium no longer changes


@functools.lru_cache(maxsize=4)
def _rules(scenario: NetworkScenario) -> tuple[Floats, Floats]:
    """Gains (steps, agents, zones) and offsets (steps, agents) for a generator's fraction or an LSE's MW.

    On the paper's grid the price game is the Cournot market's preset. Elsewhere it takes this grid's zones and
    players, and each MW moves prices less in proportion as its fullest zone holds more players.
    """
    grid, players = scenario.grid(), scenario.players()
    generators, lses = players.generators, len(players.lse_value) if scenario.double_sided else 0
    zones = grid.bus_zone[players.bus[: generators + lses]]
    preset = load_scenario("cournot", "default" if lses else "supplier_only")
    crowding = max(1.0, np.bincount(zones).max() / np.bincount(game_of(preset).zone).max())
    game = preset.replace(
        horizon=min(scenario.horizon, _LONGEST_GAME),
        zones=grid.zones,
        generators=generators,
        lses=lses,
        generator_zone=zones[:generators].tolist(),
        lse_zone=zones[generators:].tolist() or None,
        lse_value=players.lse_value[:lses].tolist() or preset.lse_value,
        price_impact=preset.price_impact / crowding,
        fixed_load=(crowding * np.resize(preset.fixed_load, grid.zones)).tolist(),
    )
    equilibrium = stable_equilibrium(game)  # it may ignore the quantity bounds: here it is a heuristic anyway
    # An LSE's demand curve has the same intercept in both markets, so the ratio of slopes converts its MW.
    model = game_of(game)
    scale = np.append(1 / model.capacity[:generators], model.slope[generators:] / players.lse_slope[:lses])
    return equilibrium.gains * scale[:, None], equilibrium.offsets * scale


class NashCournot(Bidder):
    """Applies the price game's equilibrium rule to the last zonal prices. A generator offers that much at cost.

    It is no equilibrium of this market, whose prices jump where the price game's drift.
    """

    def prepare(self) -> None:
        gains, offsets = _rules(self.scenario)
        self.gains, self.offsets = gains[:, self.seat], offsets[:, self.seat]

    def act(self, view: NetworkView) -> Floats:
        step = max(len(self.offsets) - (self.scenario.horizon - view.time), 0)
        quantity = (view.zonal_prices * self.gains[step]).sum(axis=1) + self.offsets[step]
        quantity = quantity.clip(self.lowest[-1], self.highest[-1])
        return self.offer(0.0, quantity) if self.sells else quantity
