"""Affine rules played without price shocks but with the quantity bounds, which the recursion ignores."""

import itertools

import numpy as np

from auction_envs.baselines.cournot.affine import Rules
from auction_envs.core.arrays import Floats
from auction_envs.markets.cournot.game import Game

_SHIFTS = np.geomspace(0.01, 1.0, 12)  # shares of a seat's capacity
_CUTS = 8  # a deviation starts and ends at one of this many steps


def play_out(game: Game, rules: Rules, seat: int, shifts: Floats) -> tuple[Floats, Floats]:
    """The seat's profit and mean quantity (plans,), if it adds `shifts` (steps, plans) MW to its rule."""
    prices = np.tile(game.initial_price, (shifts.shape[1], 1))
    profit, total = np.zeros(len(prices)), np.zeros(len(prices))
    for gains, offsets, shift in zip(*rules, shifts, strict=True):
        quantities = prices @ gains.T + offsets
        quantities[:, seat] += shift
        np.clip(quantities, 0.0, game.capacity, out=quantities)
        own, price = quantities[:, seat], prices[:, game.zone[seat]]
        profit += own * (game.side[seat] * (game.intercept[seat] - price) - game.slope[seat] * own / 2)
        total += own
        prices = game.persistence * prices + game.drift + quantities @ game.impact
    return profit - game.terminal_weight * (prices**2).sum(1) / 2, total / len(shifts)


def large_deviation_pays(game: Game, rules: Rules, seat: int) -> bool:
    """Whether the seat gains by trading more or less for a stretch of steps.

    A rival driven to a bound stops reacting, so a large deviation can pay where no small one does.
    """
    steps = np.arange(len(rules.gains))
    cuts = np.unique(np.linspace(0, len(steps), _CUTS).round())
    stretches = np.array([(first <= steps) & (steps < end) for first, end in itertools.combinations(cuts, 2)])
    sizes = game.capacity[seat] * np.concatenate([-_SHIFTS, _SHIFTS])
    shifts = (stretches.T[:, :, None] * sizes).reshape(len(steps), -1)
    profits, _ = play_out(game, rules, seat, np.column_stack([np.zeros(len(steps)), shifts]))
    return bool(profits.max() > profits[0] + 1e-9 * (1 + abs(profits[0])))
