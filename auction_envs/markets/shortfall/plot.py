"""The picture of a shortfall auction."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from auction_envs.core.arrays import Floats
from auction_envs.markets.shortfall.market import wind_of
from auction_envs.markets.shortfall.rules import BID_LIMIT
from auction_envs.markets.shortfall.scenario import ShortfallScenario
from auction_envs.markets.shortfall.wind import quantile

_MOST_LABELS = 8


def draw(figure: Figure, scenario: ShortfallScenario, frames: list[dict[str, Any]]) -> None:
    (bids, wind), (energy, money) = figure.subplots(2, 2)
    frame, settled = frames[-1], frames[-1]["time"] > 0
    lses, seats = frame["lses"], np.arange(scenario.lses)
    _draw_bids(bids, lses, settled)
    _draw_wind(wind, scenario, lses["amount"], frame["wind"] if settled else None)

    delivered = lses["amount"] - lses["shortfall"]
    energy.bar(seats, delivered, color="0.35", label="delivered")
    energy.bar(seats, lses["shortfall"], bottom=delivered, color="0.85", edgecolor="0.35", hatch="//", label="short")
    energy.set(ylabel="kWh", title="Contracts and delivery")

    won = lses["amount"] > 0
    money.bar(seats[won], lses["payment"][won] / lses["amount"][won], color="0.35", label="price paid")
    money.plot(seats, lses["value"], "o", markerfacecolor="white", color="black", label="value")
    profit = f" (the generator earns {frame['operator_balance']:,.0f})" if settled else ""
    money.set(ylabel="per kWh", title=f"Prices{profit}")
    for axes, top in ((energy, lses["amount"].max() or 1.0), (money, max(lses["value"].max(), lses["bid"].max()))):
        axes.set(xlabel="LSE", xlim=(-0.6, scenario.lses - 0.4), ylim=(0, 1.3 * top))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        if settled or axes is money:
            axes.legend(*_entries(axes, settled), ncols=2, loc="upper left")


def _entries(axes: Axes, settled: bool) -> tuple[list[Any], list[str]]:
    """Before the auction there are no bars to explain."""
    handles, labels = axes.get_legend_handles_labels()
    return (handles, labels) if settled else (handles[:1], labels[:1])


def _draw_bids(axes: Axes, lses: dict[str, Floats], settled: bool) -> None:
    penalties, won = lses["penalty"], lses["amount"] > 0
    axes.plot([0, penalties[-1]], [0, BID_LIMIT * penalties[-1]], ":", color="0.5", label="bid limit")
    axes.plot(penalties, lses["value"], "o", markersize=9, markerfacecolor="none", color="black", label="value")
    if settled:
        axes.plot([0, *penalties[won]], [0, *lses["bid"][won]], color="0.35", label="hull of the winners")
        axes.scatter(penalties, lses["bid"], c=[f"C{lse % 10}" for lse in range(len(won))], zorder=3, label="bid")
    top = 1.2 * max(lses["value"].max(), lses["bid"].max())
    axes.set(xlabel="penalty per kWh", ylabel="per kWh", xlim=(0, None), ylim=(0, top), title="Values and bids")
    axes.legend(loc="lower right", fontsize="small")


def _draw_wind(axes: Axes, scenario: ShortfallScenario, amounts: Floats, output: float | None) -> None:
    curve, shares = wind_of(scenario).curve, np.linspace(0, 0.995, 400)
    axes.plot([quantile(curve, share) for share in shares], shares, color="black", label="distribution")
    winners, sold = np.flatnonzero(amounts)[::-1], 0.0
    for lse in winners:
        label = f"lse_{lse}" if len(winners) <= _MOST_LABELS else None
        axes.axvspan(sold, sold + amounts[lse], color=f"C{lse % 10}", alpha=0.4, linewidth=0, label=label)
        sold += amounts[lse]
    if output is not None:
        axes.axvline(output, color="black", linestyle="--", label="wind")
    axes.set(xlabel="kWh", ylabel="chance of less wind", xlim=(0, None), ylim=(0, 1), title="Who holds which kWh")
    axes.legend(loc="lower right", fontsize="small")
