"""A batch of shortfall auctions."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from auction_envs.core.arrays import Floats, Floats32, Keys
from auction_envs.core.market import Ledger, Market, Over, Role
from auction_envs.markets.shortfall import encoding, game
from auction_envs.markets.shortfall.game import AMOUNT, BID, PAYMENT, ShortfallView
from auction_envs.markets.shortfall.scenario import ShortfallScenario
from auction_envs.markets.shortfall.wind import Empirical, Weibull, Wind


def wind_of(scenario: ShortfallScenario) -> Wind:
    """The distribution that the generator knows, and that the wind is drawn from."""
    weibull = Weibull(scenario.wind_shape, scenario.wind_scale)
    window = scenario.window()
    # A calm wind farm draws a little power, which some publishers report as negative output.
    return Empirical(weibull.mean * np.maximum(window.relative["wind"], 0.0)) if window else weibull


class ShortfallMarket(Market[ShortfallScenario, ShortfallView]):
    """A policy's bid is one price per kWh: (rows,)."""

    measure_names: ClassVar[dict[str, Over]] = game.MEASURES
    spans_roles = True

    def __init__(self, scenario: ShortfallScenario, rows: int) -> None:
        count = scenario.lses
        # One more measure for each LSE, so the instance has names of its own.
        vars(self)["measure_names"] = game.MEASURES | {f"shortfall_{lse}": "mean" for lse in range(count)}
        super().__init__(scenario, rows, [Role("lse", count, (encoding.FEATURES,), (1,), 1)], horizon=1)
        self.wind = wind_of(scenario)
        self.penalties = scenario.penalties
        self.values = np.zeros((count, rows))
        self.draws = np.zeros((2, rows))  # by game.ETA and game.WIND_RANK
        self.contracts = np.zeros((3, count, rows))  # by BID, AMOUNT and PAYMENT
        self._own_penalties = np.repeat(self.penalties[:, None], rows, axis=1)
        self._indices = np.arange(count)
        self._seat_table = encoding.seat_table(scenario)
        self._family = scenario.first_value, scenario.value_noise, scenario.eta_low, scenario.eta_high
        self._terms = self.penalties, tuple(self.wind.curve), scenario.payment == "myerson"

    @property
    def shortfalls(self) -> Floats:
        """(lses, rows), in kWh."""
        return self.measures[game.FIRST_SHORTFALL :]

    def _start(self, keys: Keys) -> None:
        self.contracts.fill(0.0)
        game.draw_games(keys, self._family, self.penalties, self.draws, self.values)

    def _settle(self) -> None:
        game.settle_games(self.bids, self.values, self.draws, *self._terms, self.contracts, self.rewards, self.measures)

    def view(self, seats: int | slice) -> ShortfallView:
        return ShortfallView(self.values[seats], self._own_penalties[seats], self.penalties, self._indices[seats])

    def observe(self, view: ShortfallView) -> Floats32:
        observations = np.empty((*view.value.shape, encoding.FEATURES), np.float32)
        encoding.observe(self._seat_table, view.seat, view.value, observations)
        return observations

    def decode(self, view: ShortfallView, actions: Floats) -> Floats:
        bids = np.empty(actions.shape)
        encoding.decode(self._seat_table, view.seat, actions, bids)
        return bids

    def ledger(self) -> Ledger:
        """The LSEs, the generator, and the supplier from whom an LSE replaces its shortfall at its penalty."""
        amounts, payments = self.contracts[AMOUNT], self.contracts[PAYMENT]
        delivered = np.minimum(amounts.sum(axis=0), self.measures[game.WIND])
        generator_profit = self.measures[game.BALANCE]
        return Ledger(
            energy=np.vstack([amounts, -delivered, -self.shortfalls.sum(axis=0)]),
            money=np.vstack([-payments, generator_profit, (self._own_penalties * self.shortfalls).sum(axis=0)]),
        )

    def default_opponents(self) -> Sequence[str]:
        return ("truthful",) if self.scenario.payment == "myerson" else ("shade",)

    def describe(self, row: int) -> dict[str, Floats]:
        return {
            "penalty": self.penalties,
            "value": self.values[:, row],
            "bid": self.contracts[BID, :, row],
            "amount": self.contracts[AMOUNT, :, row],
            "payment": self.contracts[PAYMENT, :, row],
            "shortfall": self.shortfalls[:, row],
        }

    def frame(self, row: int) -> dict[str, Any]:
        return super().frame(row) | {"lses": {name: column.copy() for name, column in self.describe(row).items()}}
