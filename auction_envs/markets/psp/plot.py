"""The picture of a PSP auction."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from auction_envs.markets.psp.scenario import PSPScenario

_BUYERS, _SELLERS = "tab:blue", "tab:red"


def draw(figure: Figure, scenario: PSPScenario, frames: list[dict[str, Any]]) -> None:
    (book, allocation), (prices, quantities) = figure.subplots(2, 2)
    _draw_book(book, scenario, frames[-1])
    _draw_allocation(allocation, scenario, frames[-1])
    draw_paths(prices, quantities, frames)
    for axes in (prices, quantities):
        axes.set_xlim(-0.5, scenario.rounds + 0.5)


def _draw_book(axes: Axes, scenario: PSPScenario, frame: dict[str, Any]) -> None:
    grid, book, match = scenario.grid, frame["book"], frame["match"]
    prices, demand, supply = frame["true_curves"].T
    axes.plot(demand, prices, ":", color=_BUYERS, label="true demand")
    axes.plot(supply, prices, ":", color=_SELLERS, label="true supply")
    axes.step([0, *book.demand[::-1]], [grid[-1], *grid[::-1]], where="pre", color=_BUYERS, label="bids")
    axes.step([0, *book.supply], [grid[0], *grid], where="pre", color=_SELLERS, label="asks")
    if match.crossed:
        axes.plot(match.volume, match.price, "ko", label="deal")
    axes.set(xlabel="MWh", ylabel="price per MWh", title="The book" if match.crossed else "The book does not cross")
    axes.legend(fontsize="small", loc="center right")


def _draw_allocation(axes: Axes, scenario: PSPScenario, frame: dict[str, Any]) -> None:
    names: list[str] = []
    for role, colour in (("buyer", _BUYERS), ("seller", _SELLERS)):
        quantities = frame["quantities"][role]
        places = len(names) + np.arange(len(quantities))
        axes.bar(places, quantities, color=colour, alpha=0.25, label=f"{role}s bid")
        axes.bar(places, frame["allocations"][role], width=0.5, color=colour, label="and got")
        names += map(str, range(len(quantities)))
    agents = scenario.buyers + scenario.sellers
    title = "Allocation" if frame["time"] else "Starting bids, which are not settled"
    axes.set(xlabel="agent" if len(names) == agents else f"agent ({len(names)} of {agents:,})", ylabel="MWh")
    axes.set_title(title)
    labelled = [place for place, name in enumerate(names) if len(names) <= 20 or int(name) % 5 == 0]
    axes.set_xticks(labelled, [names[place] for place in labelled])
    axes.margins(y=0.25)
    axes.legend(fontsize="small", ncols=4, loc="upper center", columnspacing=1)


def draw_paths(prices: Axes, quantities: Axes, frames: list[dict[str, Any]]) -> None:
    """Matched prices and quantities by round, with gaps where the book does not cross."""
    rounds, orbit = [frame["time"] for frame in frames], frames[0]["orbit"]

    def path(field: str) -> list[float]:
        return [getattr(frame["match"], field) if frame["match"].crossed else np.nan for frame in frames]

    prices.plot(rounds, path("matched_bid"), ".-", color=_BUYERS, linewidth=1, label="matched bid $pb^*$")
    prices.plot(rounds, path("matched_ask"), ".-", color=_SELLERS, linewidth=1, label="matched ask $ps^*$")
    prices.plot(rounds, path("price"), "k", linewidth=1, label="deal price")
    if orbit.welfare > 0:  # without gains from trade, a whole range of prices is an equilibrium
        prices.axhline(orbit.equilibrium_price, color="tab:green", linestyle="--", label="equilibrium $p_e$")
    prices.set(ylabel="price per MWh", title="Prices")
    quantities.plot(rounds, path("potential"), ".-", color="tab:purple", linewidth=1, label="potential $C$")
    quantities.plot(rounds, path("volume"), "k.-", linewidth=1, label="volume $q^*$")
    quantities.axhline(orbit.volume, color="tab:green", linestyle="--", label="competitive volume")
    quantities.set(ylabel="MWh", title="Quantities")
    for axes in (prices, quantities):
        axes.set_xlabel("round")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + 0.3 * (high - low))
        axes.legend(fontsize="small", ncols=2, loc="upper center")
