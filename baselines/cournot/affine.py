"""What follows when every player's quantity is an affine function of the prices."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from auction_envs.core.arrays import Floats
from auction_envs.markets.cournot.game import Game


class Rules(NamedTuple):
    """In step k the players trade gains[k] @ prices + offsets[k] (equation 7)."""

    gains: Floats  # (steps, players, zones) L
    offsets: Floats  # (steps, players) Phi


class Play(NamedTuple):
    """Rules and their exact consequences, were quantities free to leave [0, capacity]."""

    gains: Floats  # (steps, players, zones) L
    offsets: Floats  # (steps, players) Phi
    expected_profits: Floats  # (players,) over an episode
    mean_prices: Floats  # (steps + 1, zones)
    mean_quantities: Floats  # (steps, players)
    spectral_radii: Floats  # (steps,) of the prices' closed loop; below 1 is stable (condition 25)
    bound_risk: float  # at least the probability that some quantity leaves [0, capacity] in an episode


def closed_loop(game: Game, gains: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """(F, f) for one step's rules: the expected next prices are F @ prices + f."""
    return game.persistence * np.eye(len(game.drift)) + game.impact.T @ gains, game.drift + offsets @ game.impact


def _chance_above(mean: Floats, sd: Floats, limit: Floats | float) -> Floats:
    return np.where(sd > 0, ndtr((mean - limit) / sd), mean > limit)


def play_of(game: Game, rules: Rules, jitter: Floats | float = 0.0) -> Play:
    """Carry the prices' mean and covariance forward. `jitter` is the variance of each player's own dice."""
    steps, players, zones = rules.gains.shape
    seats = np.arange(players)
    prices, quantities = np.empty((steps + 1, zones)), np.empty((steps, players))
    prices[0], covariance = game.initial_price, np.zeros((zones, zones))
    shocks = game.noise**2 * np.eye(zones) + (game.impact.T * jitter) @ game.impact
    profits, radii, risk = np.zeros(players), np.empty(steps), 0.0
    with np.errstate(all="ignore"):  # unstable rules may overflow; callers look at the result
        for step, (gains, offsets) in enumerate(zip(*rules, strict=True)):
            quantities[step] = mean = gains @ prices[step] + offsets
            with_prices = gains @ covariance  # (players, zones)
            variance = np.maximum((with_prices * gains).sum(1), 0.0)
            profits += game.side * ((game.intercept - prices[step, game.zone]) * mean - with_prices[seats, game.zone])
            profits -= game.slope * (mean**2 + variance + jitter) / 2
            sd = np.sqrt(variance)
            risk += float((_chance_above(mean, sd, game.capacity) + _chance_above(-mean, sd, 0.0)).sum())
            loop, push = closed_loop(game, gains, offsets)
            radii[step] = np.abs(np.linalg.eigvals(loop)).max()
            prices[step + 1] = loop @ prices[step] + push
            covariance = loop @ covariance @ loop.T + shocks
        profits -= game.terminal_weight * (prices[-1] @ prices[-1] + np.trace(covariance)) / 2
    return Play(*rules, profits, prices, quantities, radii, risk if risk < 1 else 1.0)


def price_taking(game: Game, steps: int) -> Rules:
    """Each player trades until its marginal cost or value equals its zone's price."""
    gains = np.eye(len(game.drift))[game.zone] * (-game.side / game.slope)[:, None]
    offsets = game.side * game.intercept / game.slope
    return Rules(np.broadcast_to(gains, (steps, *gains.shape)), np.broadcast_to(offsets, (steps, len(offsets))))
