"""One period's auction for a batch: offers, dispatch, settlement."""

from typing import Protocol

import numpy as np

from auction_envs.core.arrays import Bools, Floats
from auction_envs.markets.network import rules
from auction_envs.markets.network.dc import DcSolver
from auction_envs.markets.network.scenario import NetworkScenario
from auction_envs.markets.network.state import TOTALS, Dispatch, Offers, Settlement


class Solver(Protocol):
    def solve(self, offers: Offers, out: Dispatch) -> None: ...


class Auction:
    """Holds the arrays of `rows` auctions, which each `run` overwrites."""

    def __init__(self, scenario: NetworkScenario, rows: int, ac: bool = False) -> None:
        self.grid, self.players = grid, players = scenario.grid(), scenario.players()
        buses, lines, count = len(grid.base_load), len(grid.line_limit), len(players.bus)
        source_bus = np.append(np.repeat(players.bus[: players.generators], len(players.block_costs)), range(buses))
        shape = rows, len(source_bus)
        self.bids = np.repeat(players.usual_bid[:, None], rows, axis=1)  # (players, rows, 2), as cleared
        self.offers = Offers(
            source_bus, np.full(shape, players.price_cap), np.full(shape, np.inf), np.zeros((rows, buses))
        )
        self.dispatch = Dispatch(
            np.zeros(shape), np.zeros((rows, buses)), np.zeros((rows, lines)), np.zeros((rows, lines))
        )
        self.settlement = Settlement(
            nodal_prices=np.zeros((rows, buses)),
            zonal_prices=np.zeros((rows, grid.zones)),
            price=np.zeros((count, rows)),
            quantity=np.zeros((count, rows)),
            profit=np.zeros((count, rows)),
            totals=np.zeros(rows, TOTALS),
        )
        self.solver: Solver = DcSolver(grid, source_bus)
        if ac:
            from auction_envs.markets.network.ac import AcSolver

            self.solver = AcSolver(scenario.case, grid)

    def run(self, bids: Floats, level: Floats, ranks: Floats) -> Settlement:
        """Clear `bids` (agents, rows, 2), clipped to what is allowed. Players beyond them bid as usual.

        `level` (rows,) scales the fixed load, and `ranks` (rows, generators) orders equal offers.
        If the solver fails, the settlement stays as it was.
        """
        self.bids[: len(bids)] = bids
        rules.write_offers(self.players, self.bids, level, ranks, self.offers)
        self.solver.solve(self.offers, self.dispatch)
        rules.settle(self.grid, self.players, self.offers, self.dispatch, self.settlement)
        return self.settlement

    def congested(self, row: int) -> Bools:
        """Which lines (lines,) are full and have different prices at their ends."""
        flow, loss = self.dispatch.flow[row], self.dispatch.loss[row]
        full = np.maximum(np.abs(flow), np.abs(flow - loss)) > self.grid.line_limit * (1 - 1e-4)
        return full & (np.ptp(self.dispatch.price[row, self.grid.line_ends], axis=1) > 1e-4)
