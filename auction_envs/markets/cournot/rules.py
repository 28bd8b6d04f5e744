"""One trading period: settle at the prices that everybody saw, then move the prices."""

from typing import NamedTuple

from auction_envs.core.arrays import Floats, Keys
from auction_envs.core.compiled import lean
from auction_envs.core.streams import normal
from auction_envs.markets.cournot.game import Game


class State(NamedTuple):
    keys: Keys  # (rows,)
    prices: Floats  # (rows, zones) at which the coming period settles
    settled_prices: Floats  # (rows, zones) at which the last one settled
    shocks: Floats  # (rows, zones) the noise in `prices`
    quantities: Floats  # (players, rows) MW traded in the last period
    fee: Floats  # (rows,) the terminal cost that each player paid in the last period


@lean
def _move_prices(game: Game, state: State, row: int, time: int) -> None:
    """Equation 5, with a drift."""
    zones = len(game.drift)
    for zone in range(zones):
        shock = game.noise * normal(state.keys[row], time * zones + zone)
        price = game.persistence * state.prices[row, zone] + game.drift[zone] + shock
        for player in range(len(game.side)):
            price += game.impact[player, zone] * state.quantities[player, row]
        state.settled_prices[row, zone] = state.prices[row, zone]
        state.prices[row, zone] = price
        state.shocks[row, zone] = shock


@lean
def _terminal_cost(game: Game, state: State, row: int) -> float:
    squares = 0.0
    for zone in range(len(game.drift)):
        squares += state.prices[row, zone] ** 2
    return game.terminal_weight * squares / 2


@lean
def _pay(game: Game, state: State, row: int, rewards: Floats, measures: Floats) -> None:
    """Equations 1 and 2."""
    sold = bought = receipts = payments = generator_profit = lse_profit = 0.0
    for player in range(len(game.side)):
        quantity, price = state.quantities[player, row], state.settled_prices[row, game.zone[player]]
        margin = game.side[player] * (game.intercept[player] - price) - game.slope[player] * quantity / 2
        profit = margin * quantity - state.fee[row]
        rewards[player, row] = profit
        if game.side[player] < 0:
            sold += quantity
            receipts += price * quantity
            generator_profit += profit
        else:
            bought += quantity
            payments += price * quantity
            lse_profit += profit
    measures[0, row] = receipts / sold if sold > 0 else 0.0
    measures[1, row] = sold
    measures[2, row] = bought
    measures[3, row] = generator_profit
    measures[4, row] = lse_profit
    measures[5, row] = payments - receipts + len(game.side) * state.fee[row]


@lean
def play_period(
    game: Game, state: State, bids: Floats, time: int, last: bool, rewards: Floats, measures: Floats
) -> None:
    """`bids` are (players, rows, 1), in MW."""
    for player in range(len(game.side)):
        for row in range(len(state.keys)):
            state.quantities[player, row] = min(max(bids[player, row, 0], 0.0), game.capacity[player])
    for row in range(len(state.keys)):
        _move_prices(game, state, row, time)
        state.fee[row] = _terminal_cost(game, state, row) if last else 0.0
        _pay(game, state, row, rewards, measures)
