"""A batch of periodic games."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from auction_envs.core.arrays import Floats, Floats32, Keys
from auction_envs.core.errors import InputError
from auction_envs.core.market import Ledger, Market, Over, Role
from auction_envs.markets.periodic import encoding, rules
from auction_envs.markets.periodic.background import SMALLEST_BLOCK
from auction_envs.markets.periodic.clearing import ORDER, PriceRule
from auction_envs.markets.periodic.scenario import PeriodicScenario
from auction_envs.markets.periodic.state import (
    DEPTH,
    LEADS,
    OPERATOR,
    SLOT,
    Accounts,
    Brokers,
    PeriodicView,
    Public,
    Settings,
    World,
)

MOST_ORDERS = 64  # per seat and auction
_EPOCH_HOUR_OF_WEEK = 72  # 1970-01-01 was a Thursday


def _settings(scenario: PeriodicScenario, first_hour: int | None) -> Settings:
    same_name: dict[str, Any] = {name: value for name, value in scenario if name in Settings._fields}
    return Settings(
        **same_name,
        typical_demand=scenario.typical_demand,
        demand_spread=scenario.demand_sd / scenario.demand_mean,
        revision_sd=scenario.forecast_error / math.sqrt(LEADS),
        fixed_balancing=scenario.balancing == "fixed",
        single_price=scenario.balancing == "single_price",
        price_revision_sd=scenario.price_forecast_error / math.sqrt(LEADS) if scenario.price else 0.0,
        first_hour_of_week=0 if first_hour is None else (first_hour + _EPOCH_HOUR_OF_WEEK) % 168,
    )


class PeriodicMarket(Market[PeriodicScenario, PeriodicView]):
    """A policy's bids are (rows, 24, 2), or (rows, 24, orders, 2): a limit, and MWh (negative to sell)."""

    measure_names: ClassVar[dict[str, Over]] = {
        "price": "traded",
        "volume": "mean",
        "imbalance": "mean",
        "shortage_price": "mean",
        "operator_balance": "sum",
    }

    def __init__(self, scenario: PeriodicScenario, rows: int) -> None:
        count = scenario.brokers
        role = Role("broker", count, (LEADS, encoding.FEATURES), (LEADS, 2 * scenario.orders), 2 * LEADS)
        super().__init__(scenario, rows, [role], scenario.hours)
        window = scenario.window()
        series = np.full((3, window.hours if window else 168), np.nan)
        for values, name in zip(series, ("load", "wind", "price"), strict=True):
            if window and name in window.relative:
                values[:] = window.relative[name]
        self._starts = window.hours - scenario.hours + 1 if window else 168
        self._settings = _settings(scenario, window.first_hour if window else None)
        self._rule = PriceRule(scenario.rule == "powertac", scenario.k)
        self._world = World(np.zeros(rows, np.uint64), np.zeros(rows, np.int64), np.zeros((rows, LEADS), SLOT), series)
        shapes = dict.fromkeys(Brokers._fields, (count, rows, LEADS)) | {"scored": (count, rows, 2)}
        self.brokers = Brokers(**{name: np.zeros(shape) for name, shape in shapes.items()})
        self._public = Public(
            last_price=np.zeros((rows, LEADS)),
            last_volume=np.zeros((rows, LEADS)),
            last_best=np.zeros((rows, LEADS, 2)),
            last_book=np.zeros((rows, LEADS, 2, DEPTH, 2)),
            slot_high=np.zeros((rows, LEADS)),
            slot_low=np.zeros((rows, LEADS)),
            slot_ask=np.zeros((rows, LEADS)),
            balancing_prices=np.zeros((rows, 2)),
            hour_of_week=np.zeros(rows, np.int64),
        )
        self._accounts = Accounts(*(np.zeros((count + OPERATOR + 1, rows)) for _ in range(2)))
        self._order_counts = np.ones(count, np.int64)
        self._make_room(1)

    def _make_room(self, orders: int) -> None:
        """Let every seat hold this many orders per auction."""
        count = self.scenario.brokers
        waiting, self.bids = self.bids, np.zeros((count, self.rows, 2 * LEADS * orders))
        self.bids[:, :, : waiting.shape[2]] = waiting
        room = count * orders + int(self.scenario.generator_capacity / SMALLEST_BLOCK) + 4
        books = np.zeros(room, ORDER), np.zeros(room, ORDER)
        self._desk = rules.Desk(self.bids, self._order_counts, *books, np.zeros(count))

    def shaped_bids(self, seat: int, bids: Floats) -> Floats:
        orders = bids.shape[2] if bids.ndim == 4 else 1
        if bids.shape not in ((self.rows, LEADS, 2), (self.rows, LEADS, orders, 2)) or not 0 < orders <= MOST_ORDERS:
            raise InputError(
                f"bids of shape {bids.shape}; the shape must be (rows, 24, 2), or (rows, 24, orders, 2) "
                f"with up to {MOST_ORDERS} orders, rows = {self.rows}"
            )
        return bids

    def submit(self, seats: slice, bids: Floats) -> None:
        bids = bids.reshape(len(bids), self.rows, -1)
        orders = bids.shape[2] // (2 * LEADS)
        if bids.shape[2] > self.bids.shape[2]:
            self._make_room(orders)
        self._order_counts[seats] = orders
        super().submit(seats, bids)

    def _start(self, keys: Keys) -> None:
        self._world.keys[:] = keys
        self.brokers.scored.fill(0.0)
        self._forget_auctions()
        rules.start_games(self._world, self.brokers, self._public, self.horizon, self._starts, self._settings)

    def _forget_auctions(self) -> None:
        self.brokers.last_filled.fill(0.0)
        self.brokers.last_payoff.fill(0.0)
        self.brokers.last_filled_bid.fill(np.nan)
        self.brokers.last_filled_ask.fill(np.nan)

    def _settle(self) -> None:
        self._forget_auctions()
        rules.play_hour(
            self._world, self._desk, self.brokers, self._public, self._accounts, self.measures,
            self.time, self.horizon, self._rule, self._settings,
        )  # fmt: skip
        self.rewards[:] = self._accounts.money[: len(self.rewards)]

    def view(self, seats: int | slice) -> PeriodicView:
        brokers = self.brokers
        return PeriodicView(
            brokers.forecast[seats],
            brokers.remaining_need[seats],
            brokers.last_filled[seats],
            brokers.last_filled_bid[seats],
            brokers.last_filled_ask[seats],
            *self._public,
            self.time,
            min(LEADS, self.horizon - self.time),
        )

    def observe(self, view: PeriodicView) -> Floats32:
        observations = np.zeros((*view.forecast.shape, encoding.FEATURES), np.float32)
        progress = view.time % self.scenario.hours / self.scenario.hours
        encoding.observe(view, self._settings.typical_demand, progress, observations)
        return observations

    def decode(self, view: PeriodicView, actions: Floats) -> Floats:
        flat = actions.reshape(-1, actions.shape[-1])
        orders = np.empty_like(flat)
        encoding.decode(view.remaining_need.ravel(), flat, orders)
        return orders.reshape(*actions.shape[:3], -1, 2)

    def ledger(self) -> Ledger:
        return Ledger(*self._accounts)

    def default_opponents(self) -> Sequence[str]:
        """Bidders of one order per auction: the probes of `tactex` and `mdplcpbs` halve the speed."""
        return ("zi", "zip", "tactex(stairs=false)", "eager")

    def scores(self, returns: Floats) -> Floats:
        """Minus the net cost per MWh of demand, over the slots delivered after the warm-up."""
        cost, demand = np.moveaxis(self.brokers.scored, 2, 0)
        return -cost / np.maximum(demand, 1e-6)

    def need_value(self, seats: slice) -> Floats:
        """Minus each open slot's remaining need at its usual ask: (seats, rows, 24)."""
        return -self.brokers.remaining_need[seats] * self._public.slot_ask

    def potential(self, seats: slice) -> Floats:
        return self.need_value(seats).sum(axis=2)

    def frame(self, row: int) -> dict[str, Any]:
        return super().frame(row) | {
            "auctions": min(LEADS, self.horizon - self.time + 1) if self.time else 0,  # held in the last hour
            "prices": self._public.last_price[row].copy(),
            "filled": self.brokers.last_filled[:, row].copy(),
            "scored": self.brokers.scored[:, row].copy(),
            "book": self._public.last_book[row].copy(),
        }

    def describe(self, row: int) -> dict[str, Floats]:
        brokers = self.brokers
        return {
            "bought": brokers.last_filled[:, row].sum(1),
            "open need": brokers.remaining_need[:, row].sum(1),
        }
