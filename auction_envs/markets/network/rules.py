"""From the seed to the load, from bids to offers, and from the dispatch to money."""

import math
from typing import Any

import numpy as np

from auction_envs.core.arrays import Floats
from auction_envs.core.compiled import lean
from auction_envs.core.streams import normal, substream, uniform
from auction_envs.markets.network.grid import Grid
from auction_envs.markets.network.scenario import OFFER_HEADROOM
from auction_envs.markets.network.state import Dispatch, Offers, Players, Settlement, World

TIE_STEP = 0.01  # per MWh and place in the order
DUST = 1e-6  # MW; a smaller block or load counts as none, so that it cannot set a price
_STREAMS: Any = np.arange(4)  # not Python ints, each of which would compile its own copy of `substream`
_START, _SWING, _FORECAST, _ORDER = _STREAMS
_PRICE, _VOLUME, _WELFARE, _EFFICIENCY, _OPERATOR_BALANCE, _BACKSTOP, _LOSSES = range(7)  # rows of the measures


@lean
def draw_period(world: World, time: int, horizon: int, noise: float, correlation: float, error: float) -> None:
    generators = world.ranks.shape[1]
    for row, key in enumerate(world.keys):
        if len(world.series):
            start = int(uniform(substream(key, _START), 0) * (len(world.series) - horizon + 1))
            world.level[row] = world.series[start + time]
        else:
            shock = normal(substream(key, _SWING), time)
            world.swing[row] = (
                correlation * world.swing[row] + math.sqrt(1 - correlation * correlation) * shock if time else shock
            )
            world.level[row] = max(1.0 + noise * world.swing[row], 0.0)
        world.forecast[row] = world.level[row] * max(1.0 + error * normal(substream(key, _FORECAST), time), 0.0)
        for generator in range(generators):  # Fisher and Yates' shuffle
            other = int(uniform(substream(key, _ORDER), time * generators + generator) * (generator + 1))
            world.ranks[row, generator] = world.ranks[row, other]
            world.ranks[row, other] = generator


@lean
def write_offers(players: Players, bids: Floats, level: Floats, ranks: Floats, offers: Offers) -> None:
    """Clip the bids (players, rows, 2) in place, and turn them into blocks and loads. Backstops never change."""
    blocks, highest_offer = len(players.block_costs), players.price_cap - OFFER_HEADROOM
    for row in range(len(level)):
        for player in range(len(bids)):
            for part in range(2):
                lowest, highest = players.lowest_bid[player, part], players.highest_bid[player, part]
                bids[player, row, part] = min(max(bids[player, row, part], lowest), highest)
        for generator in range(players.generators):
            markup, capacity = bids[generator, row, 0], players.size[generator]
            left = bids[generator, row, 1] * capacity
            for block, cost in enumerate(players.block_costs):
                source, size = generator * blocks + block, min(left, players.block_shares[block] * capacity)
                offers.price[row, source] = cost + markup * (highest_offer - cost) + TIE_STEP * ranks[row, generator]
                offers.size[row, source] = _without_dust(size)
                left -= size
        for bus, load in enumerate(players.fixed_load):
            offers.load[row, bus] = _without_dust(level[row] * load)
        for lse in range(players.generators, len(players.bus)):
            offers.load[row, players.bus[lse]] = _without_dust(bids[lse, row, 0])


@lean
def _without_dust(megawatts: float) -> float:
    return megawatts if megawatts >= DUST else 0.0


@lean
def _true_cost(players: Players, generator: int, output: float) -> float:
    """A generator runs its cheapest blocks first, whichever of its offers were taken."""
    total = 0.0
    for block, cost in enumerate(players.block_costs):
        used = min(output, players.block_shares[block] * players.size[generator])
        total += cost * used
        output -= used
    return total


@lean
def settle(grid: Grid, players: Players, offers: Offers, dispatch: Dispatch, out: Settlement) -> None:
    """Everybody trades at the price of their own bus. The operator keeps what the lines earn."""
    blocks = len(players.block_costs)
    for row in range(len(offers.load)):
        prices, totals = out.nodal_prices[row], out.totals[row]
        for zone in range(grid.zones):
            out.zonal_prices[row, zone] = 0.0
        demand = payments = backstop = backstop_receipts = 0.0
        for bus in range(len(prices)):
            prices[bus] = min(max(dispatch.price[row, bus], players.price_floor), players.price_cap)
            out.zonal_prices[row, grid.bus_zone[bus]] += grid.zone_weight[bus] * prices[bus]
            demand += offers.load[row, bus]
            payments += offers.load[row, bus] * prices[bus]
            backstop += dispatch.taken[row, players.generators * blocks + bus]
            backstop_receipts += dispatch.taken[row, players.generators * blocks + bus] * prices[bus]
        for player, bus in enumerate(players.bus):
            out.price[player, row] = prices[bus]
        totals["demand"], totals["payments"] = demand, payments
        totals["backstop"], totals["backstop_receipts"] = backstop, backstop_receipts

        totals["cost"] = players.price_cap * backstop
        for generator in range(players.generators):
            output = 0.0
            for block in range(blocks):
                output += dispatch.taken[row, generator * blocks + block]
            cost = _true_cost(players, generator, output)
            out.quantity[generator, row] = output
            out.profit[generator, row] = out.price[generator, row] * output - cost
            totals["cost"] += cost

        totals["worth"] = totals["fixed_load"] = totals["fixed_payments"] = 0.0
        for lse, value in enumerate(players.lse_value):
            player = players.generators + lse
            bought = offers.load[row, players.bus[player]]
            worth = value * bought - players.lse_slope[lse] * bought * bought / 2
            out.quantity[player, row] = bought
            out.profit[player, row] = worth - out.price[player, row] * bought
            totals["worth"] += worth
        for bus in range(len(prices)):
            if players.fixed_load[bus]:
                totals["fixed_load"] += offers.load[row, bus]
                totals["fixed_payments"] += offers.load[row, bus] * prices[bus]
        totals["worth"] += players.price_cap * totals["fixed_load"]

        totals["losses"] = totals["rent"] = 0.0
        for line in range(len(grid.line_ends)):
            sent, loss = dispatch.flow[row, line], dispatch.loss[row, line]
            totals["losses"] += loss
            totals["rent"] += (sent - loss) * prices[grid.line_ends[line, 1]] - sent * prices[grid.line_ends[line, 0]]


@lean
def measure(actual: np.ndarray, cheapest: np.ndarray, measures: Floats) -> None:
    """The market's measures, from the totals of its dispatch and of the cheapest."""
    for row, totals in enumerate(actual):
        measures[_PRICE, row] = totals["payments"] / totals["demand"] if totals["demand"] > 0 else 0.0
        measures[_VOLUME, row] = totals["demand"]
        measures[_WELFARE, row] = totals["worth"] - totals["cost"]
        measures[_EFFICIENCY, row] = cheapest[row]["cost"] / totals["cost"] if totals["cost"] > 0 else 1.0
        measures[_OPERATOR_BALANCE, row] = totals["rent"]
        measures[_BACKSTOP, row] = totals["backstop"]
        measures[_LOSSES, row] = totals["losses"]
