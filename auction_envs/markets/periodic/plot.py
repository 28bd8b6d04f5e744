"""The picture of a periodic game."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from auction_envs.markets.periodic.scenario import PeriodicScenario
from auction_envs.markets.periodic.state import LEADS

_MOST_BROKERS = 10


def draw(figure: Figure, scenario: PeriodicScenario, frames: list[dict[str, Any]]) -> None:
    (history, books), (timing, costs) = figure.subplots(2, 2)
    played, leads = frames[1:], np.arange(1, LEADS + 1)
    hours = [frame["time"] for frame in played]
    history.plot(hours, [frame["shortage_price"] for frame in played], color="0.7", label="shortage price")
    history.plot(
        hours,
        [frame["price"] if frame["volume"] else np.nan for frame in played],
        label="mean clearing price",
    )
    history.set(xlabel="hour", ylabel="price per MWh", title="Prices")
    history.legend()

    # The last day's books empty as the game ends, so show the latest full hour.
    latest = next((frame for frame in reversed(played) if frame["time"] <= scenario.hours - LEADS + 1), frames[-1])
    books.plot(leads, latest["book"][:, 1, 0, 0], "v", color="tab:red", label="best ask left")
    books.plot(leads, latest["book"][:, 0, 0, 0], "^", color="tab:green", label="best bid left")
    books.plot(leads, latest["prices"], "k.", label="clearing price")
    books.set(
        xlabel="lead (h)",
        ylabel="price per MWh",
        xlim=(25, 0),
        title=f"The auctions of hour {latest['time']}",
    )
    books.legend()

    shown = range(min(scenario.brokers, _MOST_BROKERS))
    filled = np.mean([frame["filled"] for frame in played or frames], axis=0)
    for broker in shown:
        timing.plot(leads, np.cumsum(filled[broker, ::-1])[::-1], drawstyle="steps-pre", label=f"broker_{broker}")
    timing.set(xlabel="lead (h)", ylabel="mean position (MWh)", xlim=(25, 0), title="When brokers buy")
    timing.legend(fontsize="small")

    cost, demand = frames[-1]["scored"][: len(shown)].T
    bars = costs.bar(shown, cost / np.maximum(demand, 1e-6), color=[f"C{broker}" for broker in shown])
    costs.bar_label(bars, fmt="%.1f")
    costs.margins(y=0.1)
    costs.set(xlabel="broker", ylabel="cost per MWh", xticks=shown, title="Cost after the warm-up")
