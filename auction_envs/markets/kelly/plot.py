"""The picture of a Kelly game, beside the equilibria of its agents."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from auction_envs.markets.kelly.rules import marginal_utility
from auction_envs.markets.kelly.scenario import KellyScenario
from auction_envs.markets.kelly.solver import Solution, demand, solve, supply
from auction_envs.markets.kelly.state import Traits

_MOST_SHOWN = 10  # agents on each side
_COLOURS = {"price taking": "tab:green", "anticipating": "tab:purple"}


def draw(figure: Figure, scenario: KellyScenario, frames: list[dict[str, Any]]) -> None:
    (curves, prices), (allocation, efficiency) = figure.subplots(2, 2)
    now, played = frames[-1], frames[1:]
    traits = Traits(*map(np.ascontiguousarray, now["traits"]))
    equilibria = {
        name: solve(traits, scenario.buyers, name == "anticipating", scenario.virtual, scenario.surcharge)
        for name in _COLOURS
    }
    _draw_curves(curves, scenario, traits, equilibria, now)
    _draw_allocation(allocation, scenario, equilibria, now)

    rounds = [frame["time"] for frame in played]
    prices.plot(rounds, [frame["price"] if frame["volume"] else np.nan for frame in played], "k.-", label="played")
    efficiency.plot(rounds, [frame["efficiency"] for frame in played], "k.-", label="played")
    possible = solve(traits, scenario.buyers, anticipating=False).gains[0]
    for name, solution in equilibria.items():
        label = name if solution.energy.any() else f"{name}: no trade"
        if solution.energy.any():
            prices.axhline(solution.price[0], color=_COLOURS[name], linestyle="--", label=label)
        if possible > 0:
            efficiency.axhline(solution.gains[0] / possible, color=_COLOURS[name], linestyle="--", label=label)
    prices.set(ylabel="sellers' price per MWh", title="Price")
    efficiency.set(ylabel="share of the possible gains", title="Gains from trade")
    for axes in (prices, efficiency):
        axes.set(xlabel="round", xlim=(0, scenario.rounds + 1))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend(fontsize="small")


def _draw_curves(
    axes: Axes, scenario: KellyScenario, traits: Traits, equilibria: dict[str, Solution], now: dict[str, Any]
) -> None:
    agents = np.hstack(traits).tolist()
    buyers, sellers = agents[: scenario.buyers], agents[scenario.buyers :]
    values = [marginal_utility(*agent) for agent in agents]
    grid = np.geomspace(0.5 * min(values), 1.05 * max(values), 80)
    wanted = [sum(demand(x, y, price, 0.0) for x, y, _ in buyers) for price in grid]
    offered = [sum(supply(x, y, generation, price, 0.0, 0.0) for x, y, generation in sellers) for price in grid]
    axes.plot(wanted, grid, color="tab:blue", label="demand")
    axes.plot(offered, grid, color="tab:orange", label="supply")
    for name, solution in equilibria.items():
        if volume := solution.energy[scenario.buyers :].sum():
            axes.plot(volume, solution.price[0], "o", color=_COLOURS[name], markersize=9, label=name)
    if now["volume"]:
        axes.plot(now["volume"], now["price"], "kx", markersize=9, label="this round")
    axes.set(xlabel="MWh", ylabel="price per MWh", xlim=(0, 1.05 * traits.generation.sum()), title="True curves")
    axes.set_ylim(bottom=0)
    axes.legend(fontsize="small", ncols=2)


def _draw_allocation(axes: Axes, scenario: KellyScenario, equilibria: dict[str, Solution], now: dict[str, Any]) -> None:
    buyers, sellers = np.arange(min(scenario.buyers, _MOST_SHOWN)), np.arange(min(scenario.sellers, _MOST_SHOWN))
    seats = np.concatenate([buyers, scenario.buyers + sellers])
    places = np.arange(len(seats))
    axes.bar(places, now["energy"][seats], color=["tab:blue"] * len(buyers) + ["tab:orange"] * len(sellers), alpha=0.6)
    for name, solution in equilibria.items():
        axes.hlines(solution.energy[seats, 0], places - 0.4, places + 0.4, color=_COLOURS[name], label=name)
    axes.set_xticks(places, [f"b{index}" for index in buyers] + [f"s{index}" for index in sellers])
    axes.set(xlabel="buyers and sellers", ylabel="MWh bought or sold", title="Allocation")
    axes.margins(y=0.25)
    axes.set_ylim(bottom=0)
    axes.legend(fontsize="small", ncols=2, loc="upper center")
