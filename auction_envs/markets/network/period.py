"""One period's auction as a plain function."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from auction_envs.core.arrays import Floats
from auction_envs.core.errors import InputError, number_array
from auction_envs.core.scenario_file import ScenarioLike, load_scenario
from auction_envs.markets.network.auction import Auction
from auction_envs.markets.network.scenario import NetworkScenario


class Clearing(NamedTuple):
    """Buses, lines and generators are in the order of the PYPOWER case. Power is in MW, prices in $/MWh."""

    nodal_prices: Floats
    zonal_prices: Floats
    output: Floats  # of each generator
    backstop: Floats  # supplied at the price cap, at each bus
    load: Floats  # at each bus
    flows: Floats  # into each line, at its first bus
    congested: list[tuple[int, int]]  # lines, by their buses' numbers
    generator_profits: Floats
    lse_profits: Floats
    offer_cost: float  # what the operator minimised
    congestion_rent: float  # each line's flow times the price difference; under AC, net of the losses' cost
    losses: float


def clear(
    markups: ArrayLike = 0.0,
    fractions: ArrayLike = 1.0,
    demands: ArrayLike | None = None,
    *,
    load_level: float = 1.0,
    scenario: ScenarioLike = "default",
    **fields: Any,
) -> Clearing:
    """Clear one period. Equal offers are taken in the generators' order.

    `markups` and `fractions` are one number, or one per generator. `demands` are the LSEs' MW, by default their
    base loads. `load_level` scales the fixed load. Other keywords override the scenario's fields.
    """
    parameters = load_scenario("network", scenario, **fields)
    assert isinstance(parameters, NetworkScenario)
    auction = Auction(parameters, 1, ac=parameters.clearing == "ac")
    players, count = auction.players, auction.players.generators
    bids = players.usual_bid.copy()
    given: list[tuple[str, ArrayLike, Any]] = [
        ("markups", markups, np.s_[:count, 0]),
        ("fractions", fractions, np.s_[:count, 1]),
    ]
    if demands is not None:
        if not parameters.double_sided:
            raise InputError("LSEs do not bid in a supplier-only auction. Leave out demands, or set double_sided.")
        given.append(("demands", demands, np.s_[count:, 0]))
    for name, values, place in given:
        bids[place] = _within(name, values, players.lowest_bid[place], players.highest_bid[place])
    level = _within("load_level", load_level, np.zeros(1), np.full(1, 1000.0))
    result = auction.run(bids[:, None], level, np.arange(count, dtype=float)[None])
    grid, taken = auction.grid, auction.dispatch.taken[0]
    return Clearing(
        nodal_prices=result.nodal_prices[0],
        zonal_prices=result.zonal_prices[0],
        output=result.quantity[:count, 0],
        backstop=taken[-len(grid.base_load) :],
        load=auction.offers.load[0],
        flows=auction.dispatch.flow[0],
        congested=[tuple(ends) for ends in grid.bus_numbers[grid.line_ends[auction.congested(0)]].tolist()],
        generator_profits=result.profit[:count, 0],
        lse_profits=result.profit[count:, 0],
        offer_cost=float(taken @ auction.offers.price[0]),
        congestion_rent=float(result.totals["rent"][0]),
        losses=float(result.totals["losses"][0]),
    )


def _within(name: str, given: ArrayLike, low: Floats, high: Floats) -> Floats:
    """One number for each pair of bounds. A single one stands for all."""
    several = len(low) > 1
    wanted = f"one number, or a list of {len(low)}" if several else "one number"
    values = number_array(name, given, wanted)
    if values.shape not in ((), (1,), low.shape):
        raise InputError(f"{name} must be {wanted}, not {given!r:.60}.")
    values = np.full(low.shape, values)
    inside = (low - 1e-9 <= values) & (values <= high + 1e-9)
    if not inside.all():
        index = np.argmin(inside)
        which = f"{name}[{index}]" if several else name
        raise InputError(f"{which} must lie between {low[index]:g} and {high[index]:g}, not {values[index]:g}.")
    return values
