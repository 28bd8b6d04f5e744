"""A scenario as arrays: the linear-quadratic game of equations 4 and 5."""

from typing import NamedTuple

import numpy as np

from auction_envs.core.arrays import Floats, Ints
from auction_envs.markets.cournot.scenario import CournotScenario


class Game(NamedTuple):
    """Next prices = persistence * prices + drift + quantities @ impact + noise * standard normals."""

    side: Floats  # (players,) alpha: -1 for a generator, +1 for an LSE
    zone: Ints  # (players,)
    intercept: Floats  # (players,) b: marginal cost or value at 0 MW
    slope: Floats  # (players,) a
    capacity: Floats  # (players,) MW
    impact: Floats  # (players, zones) B, transposed
    drift: Floats  # (zones,)
    initial_price: Floats  # (zones,)
    persistence: float  # A
    noise: float
    terminal_weight: float  # Q


def _zones(given: tuple[int, ...] | None, count: int, zones: int) -> Ints:
    """Counting down gives the paper's 0, 0, 2, 2, 1, 1."""
    return -(np.arange(count) // 2) % zones if given is None else np.resize(np.array(given, np.int64), count)


def _spread(zones: int, elsewhere: float) -> Floats:
    return np.where(np.eye(zones, dtype=bool), 1.0, elsewhere)


def _patterns(scenario: CournotScenario) -> tuple[Floats, Floats]:
    """How a generator, and how an LSE, in each zone moves every zone's price: (zones, zones) each."""
    if scenario.impact_pattern == "zonal":
        reach = _spread(scenario.zones, scenario.spillover)
        return -reach, reach
    generators, lses = _spread(scenario.zones, 0.25), -np.eye(scenario.zones)
    if scenario.impact_pattern != "eq26":
        generators[0, 2] = generators[2, 0] = 1.0  # the tie between these two zones has no limit
    if scenario.impact_pattern == "eq29":
        lses[0, 1] = 1.0  # as printed
    return generators, lses


def game_of(scenario: CournotScenario) -> Game:
    generators, lses, zones = scenario.generators, scenario.lses, scenario.zones

    def by_player(of_generators: tuple[float, ...], of_lses: tuple[float, ...]) -> Floats:
        return np.concatenate([np.resize(of_generators, generators), np.resize(of_lses, lses)])

    homes = _zones(scenario.generator_zone, generators, zones), _zones(scenario.lse_zone, lses, zones)
    pattern = np.concatenate([rows[home] for rows, home in zip(_patterns(scenario), homes, strict=True)])
    load = (_spread(zones, scenario.spillover) * np.resize(scenario.fixed_load, zones)).sum(1)
    return Game(
        side=by_player((-1.0,), (1.0,)),
        zone=np.concatenate(homes),
        intercept=by_player(scenario.generator_cost, scenario.lse_value),
        slope=by_player(scenario.generator_slope, scenario.lse_slope),
        capacity=by_player(scenario.generator_capacity, scenario.lse_capacity),
        impact=scenario.price_impact * pattern if scenario.impacts is None else np.array(scenario.impacts),
        drift=(1 - scenario.persistence) * np.resize(scenario.rest_price, zones) + scenario.price_impact * load,
        initial_price=np.resize(scenario.initial_price, zones),
        persistence=scenario.persistence,
        noise=scenario.price_noise,
        terminal_weight=scenario.terminal_weight,
    )
