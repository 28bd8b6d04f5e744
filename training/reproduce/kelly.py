"""Figures 3 to 6 of Faqiry and Das, and the claims made about them.

The paper prints neither its agents' parameters nor any result as a number. Its statements are therefore checked
on many markets of each of its five sizes, drawn as in the scenario `default`.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from rich.console import Console
from rich.progress import track

from auction_envs.adapters.entrants import opponents_for
from auction_envs.adapters.table import Table, new_market
from auction_envs.baselines.kelly.equilibria import Equilibrium, equilibrium, optimal_surcharge
from auction_envs.core.arrays import Bools, Floats
from auction_envs.core.registry import market_spec
from auction_envs.core.scenario_file import load_scenario
from auction_envs.markets.kelly.market import KellyMarket
from auction_envs.markets.kelly.rules import LAST_ENERGY, PRICE, VOLUME, marginal_utility
from auction_envs.training.games import game_seeds
from auction_envs.training.reproduce.claims import Claim, figure

SIZES = ("2x3", "2x6", "2x10", "3x2", "4x4")  # buyers x sellers
VIRTUAL = np.concatenate([[0.0], np.geomspace(0.1, 1000, 25)])
_SURCHARGES = 41
_ROUNDING = 1e-10


class Study(NamedTuple):
    """One market's equilibria."""

    taking: Equilibrium
    anticipating: Equilibrium
    buyers_utility: tuple[float, float]  # in these two
    losses: Floats  # eq. 30 at each of VIRTUAL
    best: Equilibrium  # at the optimal surcharge
    front: Floats  # (2, points): revenue and welfare, from no surcharge to the optimal one
    surcharges: Floats  # from 0 to the bound of eq. A31
    revenues: Floats


def reproduce(folder: Path, seed: int, quick: bool) -> list[Claim]:
    markets = 10 if quick else 200
    sizes = track(SIZES, "Solving markets", console=Console(stderr=True), transient=True, disable=quick)
    studies = {size: _studies(size, seed, markets) for size in sizes}
    _draw_welfare(folder, studies)
    _draw_loss(folder, studies)
    _draw_surcharge(folder, studies)
    every = [study for group in studies.values() for study in group]
    return [*_anticipation_claims(every), *_surcharge_claims(every), *_iteration_claims(seed, markets)]


def _table(size: str, policy: str, seed: int, markets: int, **fields: int) -> tuple[Table, KellyMarket]:
    spec, scenario = market_spec("kelly"), load_scenario("kelly", size, **fields)
    table = Table(spec, scenario, markets, opponents_for(spec, new_market(spec, scenario), [], policy))
    first = SIZES.index(size) * markets if size in SIZES else 0  # or the sizes would share their buyers
    table.reset(game_seeds(seed, markets, first))
    assert isinstance(table.market, KellyMarket)
    return table, table.market


def _studies(size: str, seed: int, markets: int) -> list[Study]:
    _, market = _table(size, "zi", seed, markets)
    x, y, generation = market.traits
    buyers, sellers = market.seats["buyer"], market.seats["seller"]
    return list(map(_study, x[buyers].T, y[buyers].T, x[sellers].T, y[sellers].T, generation[sellers].T))


def _study(buyer_x: Floats, buyer_y: Floats, seller_x: Floats, seller_y: Floats, generation: Floats) -> Study:
    agents = buyer_x, buyer_y, seller_x, seller_y, generation
    taking, anticipating, best = equilibrium(*agents, False), equilibrium(*agents), optimal_surcharge(*agents)
    before, after = (float(np.sum(buyer_x * np.log1p(buyer_y * each.bought))) for each in (taking, anticipating))
    bound = max((buyer_x * buyer_y).max() - min(map(marginal_utility, seller_x, seller_y, generation)), 0.0)
    surcharges = np.linspace(0, bound, _SURCHARGES)
    front = [equilibrium(*agents, False, surcharge=each) for each in np.linspace(0, best.surcharge, _SURCHARGES)]
    return Study(
        taking=taking,
        anticipating=anticipating,
        buyers_utility=(before, after),
        losses=np.array([equilibrium(*agents, virtual=each).loss for each in VIRTUAL]),
        best=best,
        front=np.array([(each.revenue, each.welfare) for each in front]).T,
        surcharges=surcharges,
        revenues=np.array([equilibrium(*agents, False, surcharge=each).revenue for each in surcharges]),
    )


def _draw_welfare(folder: Path, studies: dict[str, list[Study]]) -> None:
    title = f"Figure 3: welfare under price taking (PT) and anticipation (PA), mean of {len(studies[SIZES[0]])} markets"
    with figure(folder / "figure_3.png", title) as canvas:
        axes = canvas.subplots()
        groups = studies.values()
        welfare = np.ravel([np.mean([(s.taking.welfare, s.anticipating.welfare) for s in g], axis=0) for g in groups])
        buyers = np.ravel([np.mean([study.buyers_utility for study in group], axis=0) for group in groups])
        places = (np.arange(len(studies))[:, None] + [-0.2, 0.2]).ravel()
        axes.bar(places, welfare - buyers, 0.36, color="tab:orange", label="sellers' utility")
        tops = axes.bar(places, buyers, 0.36, bottom=welfare - buyers, color="tab:blue", label="buyers' utility")
        axes.bar_label(tops, [f"{total:.2f}" for total in welfare])
        axes.set_xticks(places, [f"{kind}\n{size}" for size in studies for kind in ("PT", "PA")])
        axes.set(xlabel="buyers x sellers", ylabel="welfare U", ylim=(0, 1.1 * welfare.max()))
        axes.legend()


def _draw_loss(folder: Path, studies: dict[str, list[Study]]) -> None:
    title = f"Figure 4: the virtual bidder removes the loss, mean of {len(studies[SIZES[0]])} markets"
    with figure(folder / "figure_4.png", title) as canvas:
        axes = canvas.subplots()
        for size, group in studies.items():
            axes.plot(VIRTUAL, 100 * np.mean([study.losses for study in group], axis=0), ".-", label=size)
        axes.set_xscale("symlog", linthresh=VIRTUAL[1], linscale=0.4)
        axes.set(xlabel="virtual offer a0 (MWh)", ylabel="loss in welfare, eq. 30 (%)", xlim=(0, VIRTUAL[-1]))
        axes.legend(title="buyers x sellers")


def _draw_surcharge(folder: Path, studies: dict[str, list[Study]]) -> None:
    with (
        figure(folder / "figure_5.png", "Figure 5: Pareto fronts, one market of each size") as fronts,
        figure(folder / "figure_6.png", "Figure 6: the aggregator's revenue, one market of each size") as curves,
    ):
        front, curve = fronts.subplots(), curves.subplots()
        for index, (size, (study, *_)) in enumerate(studies.items()):
            revenue, welfare = study.front
            undominated = revenue == np.maximum.accumulate(revenue)
            front.plot(revenue, np.where(undominated, welfare, np.nan), color=f"C{index}", label=size)
            front.plot(study.best.revenue, study.best.welfare, "o", color=f"C{index}")
            curve.plot(study.surcharges, study.revenues, color=f"C{index}", label=size)
            curve.plot(study.best.surcharge, study.best.revenue, "o", color=f"C{index}")
        front.set(xlabel="revenue R (dot: the optimal surcharge)", ylabel="welfare U")
        curve.set(xlabel="surcharge per MWh (dot: the optimal one)", ylabel="revenue R")
        for canvas in (fronts, curves):
            canvas.legend(title="buyers x sellers", loc="outside right center")


def _always(source: str, statement: str, holds: ArrayLike, detail: str = "") -> Claim:
    """A claim that the paper makes of every market."""
    ours = f"in {np.count_nonzero(holds):,} of {np.size(holds):,} markets{detail}"
    return Claim(source, statement, "in every market", ours, bool(np.size(holds) and np.all(holds)))


def _anticipation_claims(studies: list[Study]) -> list[Claim]:
    studies = [study for study in studies if study.taking.trades]  # eq. 2
    welfare = np.array([(study.taking.welfare, study.anticipating.welfare) for study in studies])
    buyers = np.array([study.buyers_utility for study in studies])
    sellers = welfare - buyers
    losses = np.array([study.losses for study in studies])
    gains_lost = 1 - np.mean([study.anticipating.efficiency for study in studies])
    cost = f"; mean loss {losses[:, 0].mean():.1%} of welfare, {gains_lost:.1%} of the gains from trade"
    falling = (np.diff(losses) <= _ROUNDING).all(axis=1)
    largest = f"; at most {losses[:, -1].max():.1e} at a0 = {VIRTUAL[-1]:g}"
    return [
        _always("figure 3", "Anticipation lowers welfare", welfare[:, 1] < welfare[:, 0], cost),
        _always("figure 3", "Anticipation lowers the buyers' utility", buyers[:, 1] < buyers[:, 0]),
        _always("figure 3", "Anticipation raises the sellers' utility", sellers[:, 1] > sellers[:, 0]),
        _always("figure 4", "The loss falls as a0 grows", falling),
        _always("figure 4", "The loss tends to 0", losses[:, -1] < 1e-4, largest),
        _always("eq. 2", "Some trade takes place if eq. 2 holds", [each.anticipating.trades for each in studies]),
    ]


def _surcharge_claims(studies: list[Study]) -> list[Claim]:
    studies = [study for study in studies if study.taking.trades]
    revenue, welfare = np.diff([study.front for study in studies]).swapaxes(0, 1)
    trade_off = (welfare < _ROUNDING).all(axis=1) & (welfare.sum(axis=1) < 0) & (revenue.sum(axis=1) > 0)
    peaks = [
        0 < study.best.surcharge < study.surcharges[-1] and study.best.revenue >= study.revenues.max() - _ROUNDING
        for study in studies
    ]
    return [
        _always("figure 5", "A surcharge buys revenue with welfare, along a Pareto front", trade_off),
        _always(
            "proposition 7",
            "Revenue rises all the way to the optimal surcharge",
            (revenue > 0).all(axis=1),
            "; in any other it first passes a lower peak",
        ),
        _always("figure 6", "Revenue peaks between no surcharge and the bound of eq. A31", peaks),
    ]


def reaches_equilibrium(policy: str, anticipating: bool, seed: int, markets: int, size: str, **fields: int) -> Bools:
    """Whether each game ends with price and volume within 1%, and each allocation within 1% of the volume."""
    table, market = _table(size, policy, seed, markets, **fields)
    while not market.over:
        table.step()
    goal = market.equilibrium(anticipating)
    volume = goal.energy[market.seats["seller"]].sum(axis=0)
    gaps = np.vstack([market.private[LAST_ENERGY] - goal.energy, market.measures[VOLUME] - volume])
    close = (np.abs(gaps) <= 0.01 * volume).all(axis=0) & (np.abs(market.measures[PRICE] / goal.price - 1) <= 0.01)
    return np.where(volume > 0, close, market.measures[VOLUME] == 0)


def _iteration_claims(seed: int, markets: int) -> list[Claim]:
    def reached(policy: str, anticipating: bool) -> Bools:
        parts = [reaches_equilibrium(policy, anticipating, seed, markets, size, rounds=200) for size in SIZES]
        return np.concatenate(parts)

    def share(policy: str, anticipating: bool) -> str:
        return f"{reaches_equilibrium(policy, anticipating, seed, 50 * markets, 'default').mean():.1%}"

    damped = f" (200 rounds); with steps of 0.3, in {reached('price_taker(paper=true, step=0.3)', False).sum():,}"
    return [
        _always(
            "section III-E",
            "The iteration reaches the price takers' equilibrium",
            reached("price_taker(paper=true, step=1)", False),
            f"{damped}. Our price_taker: {share('price_taker', False)} of default games",
        ),
        _always(
            "eqs. 14-15",
            "With these estimates it reaches the anticipating equilibrium",
            reached("paper_estimator", True),
            f". Our anticipating: {share('anticipating', True)} of default games",
        ),
    ]
