"""A batch of network games."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from auction_envs.core.arrays import Floats, Floats32, Keys
from auction_envs.core.market import OBSERVATION_LIMIT, Ledger, Market, Over, Role
from auction_envs.markets.network import rules
from auction_envs.markets.network.auction import Auction
from auction_envs.markets.network.scenario import NetworkScenario
from auction_envs.markets.network.state import NetworkView, World

_OWN_FEATURES = 9  # besides two for each zone


class NetworkMarket(Market[NetworkScenario, NetworkView]):
    """A generator bids (rows, 2): its mark-up and the fraction of its capacity. An LSE bids (rows,): MW."""

    measure_names: ClassVar[dict[str, Over]] = {
        "price": "traded",
        "volume": "mean",
        "welfare": "sum",
        "efficiency": "mean",
        "operator_balance": "sum",
        "backstop": "mean",
        "losses": "mean",
    }

    def __init__(self, scenario: NetworkScenario, rows: int) -> None:
        self.auction = Auction(scenario, rows, ac=scenario.clearing == "ac")
        self.grid, self.players = grid, players = self.auction.grid, self.auction.players
        generators, shape = players.generators, (_OWN_FEATURES + 2 * grid.zones,)
        lses = len(players.lse_value) if scenario.double_sided else 0
        roles = [Role("generator", generators, shape, (2,), 2), Role("lse", lses, shape, (1,), 1)]
        super().__init__(scenario, rows, roles, scenario.horizon)
        window = scenario.window()
        self.world = World(
            keys=np.zeros(rows, np.uint64),
            swing=np.zeros(rows),
            level=np.zeros(rows),
            forecast=np.zeros(rows),
            ranks=np.zeros((rows, generators)),
            series=window.relative["load"] if window else np.zeros(0),
        )
        self._seat_indices = np.arange(generators + lses)
        self.last_bids = np.zeros_like(self.bids)
        # The yardstick for efficiency: the same load, served by all capacity at cost. Its tie-break is slight.
        self._cheapest = Auction(scenario, rows)
        self._slight_ranks = np.tile(np.arange(generators) / 100, (rows, 1))
        # What tells the seats of a role apart, for a policy that they share: zone, size, and an LSE's value.
        traits = np.zeros((len(players.bus), 2))
        for role in (slice(generators), slice(generators, None)):
            traits[role, 0] = players.size[role] / players.size[role].max(initial=0.0)
        traits[generators:, 1] = players.lse_value / scenario.price_cap
        self._traits = np.hstack([traits, np.eye(grid.zones)[grid.bus_zone[players.bus]]])

    def _start(self, keys: Keys) -> None:
        self.world.keys[:] = keys
        self.bids[:] = self.last_bids[:] = self.players.usual_bid[: len(self.bids), None]
        result = self.auction.settlement
        for array in (*result, *self.auction.dispatch):
            array.fill(0)
        result.nodal_prices[:] = result.zonal_prices[:] = self.scenario.reference_price
        self._draw(0)

    def _draw(self, time: int) -> None:
        scenario = self.scenario
        rules.draw_period(
            self.world, time, self.horizon, scenario.load_noise, scenario.load_correlation, scenario.forecast_error
        )

    def _settle(self) -> None:
        agents, generators = len(self.bids), self.players.generators
        result = self.auction.run(self.bids, self.world.level, self.world.ranks)
        self.rewards[:] = result.profit[:agents]
        self.last_bids[:] = self.auction.bids[:agents]

        at_cost = self._cheapest.bids
        at_cost[generators:] = self.auction.bids[generators:]
        least_cost = self._cheapest.run(at_cost, self.world.level, self._slight_ranks).totals["cost"]

        totals = result.totals
        price, volume, welfare, efficiency, operator_balance, backstop, losses = self.measures
        price[:], efficiency[:] = 0.0, 1.0
        volume[:], operator_balance[:] = totals["demand"], totals["rent"]
        backstop[:], losses[:] = totals["backstop"], totals["losses"]
        welfare[:] = totals["worth"] - totals["cost"]
        np.divide(totals["payments"], volume, out=price, where=volume > 0)
        np.divide(least_cost, totals["cost"], out=efficiency, where=totals["cost"] > 0)
        if self.time + 1 < self.horizon:
            self._draw(self.time + 1)

    def view(self, seats: int | slice) -> NetworkView:
        result, seat = self.auction.settlement, self._seat_indices[seats]
        return NetworkView(
            seat,
            self.last_bids[seats],
            result.quantity[seats],
            result.profit[seats],
            result.nodal_prices.T[self.players.bus[seat]],
            result.nodal_prices,
            result.zonal_prices,
            self.world.forecast,
            self.time,
        )

    def observe(self, view: NetworkView) -> Floats32:
        scenario, zones, size = self.scenario, self.grid.zones, self.players.size[view.seat, None]
        price_unit = scenario.price_cap / 4
        features = np.empty((*view.last_price.shape, _OWN_FEATURES + 2 * zones))
        features[..., 0] = view.time / self.horizon
        features[..., 1] = 5 * (view.load_forecast - 1)
        features[..., 2] = (view.last_price - scenario.reference_price) / price_unit
        features[..., 3] = view.last_quantity / size
        features[..., 4] = view.last_profit / (size * price_unit)
        features[..., 5:7] = view.last_bid
        if view.seat[0] >= self.players.generators:
            features[..., 5] /= size
        features[..., 7 : 7 + zones] = (view.zonal_prices - scenario.reference_price) / price_unit
        features[..., 7 + zones :] = self._traits[view.seat, None]
        return features.clip(-OBSERVATION_LIMIT, OBSERVATION_LIMIT).astype(np.float32)

    def decode(self, view: NetworkView, actions: Floats) -> Floats:
        place = view.seat, None, slice(actions.shape[2])
        low, high = self.players.lowest_bid[place], self.players.highest_bid[place]
        return low + (actions + 1) / 2 * (high - low)

    def ledger(self) -> Ledger:
        """The players (LSEs too, where they are no agents), the fixed load, the backstop and the operator."""
        result, totals = self.auction.settlement, self.auction.settlement.totals
        bought = result.quantity.copy()
        bought[: self.players.generators] *= -1
        paid = bought * result.nodal_prices.T[self.players.bus]
        return Ledger(
            np.vstack([bought, totals["fixed_load"], -totals["backstop"], totals["losses"]]),
            np.vstack([-paid, -totals["fixed_payments"], totals["backstop_receipts"], totals["rent"]]),
        )

    def default_opponents(self) -> Sequence[str]:
        return ("truthful",)

    def frame(self, row: int) -> dict[str, Any]:
        result = self.auction.settlement
        return super().frame(row) | {
            "nodal_prices": result.nodal_prices[row].copy(),
            "zonal_prices": result.zonal_prices[row].copy(),
            "quantity": result.quantity[:, row].copy(),
            "offered": self._offered(row),
            "flows": self.auction.dispatch.flow[row].copy(),
            "congested": self.auction.congested(row),
        }

    def _offered(self, row: int) -> Floats:
        """Each agent's MW on offer, or demanded."""
        bids, count = self.last_bids[:, row], self.players.generators
        return np.append(bids[:count, 1] * self.players.size[:count], bids[count:, 0])

    def describe(self, row: int) -> dict[str, Floats]:
        view = self.view(slice(len(self.bids)))
        return {
            "mark-up": np.where(view.seat < self.players.generators, view.last_bid[:, row, 0], 0.0),
            "MW bid": self._offered(row),
            "MW traded": view.last_quantity[:, row],
            "nodal price": view.last_price[:, row],
        }
