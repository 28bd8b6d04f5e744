"""The network market's parameters."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from auction_envs.core.arrays import Ints
from auction_envs.core.errors import InputError, unknown
from auction_envs.core.scenario import setting
from auction_envs.markets.network.grid import CASES, Grid, build_grid, stock_generators
from auction_envs.markets.network.state import Players
from auction_envs.series.source import Series, SeriesScenario

OFFER_HEADROOM = 1.0  # the highest mark-up stays this far below the cap, which leaves room for the tie-break
_PAPER_LSE_BUSES = (3, 7, 24, 30, 19, 23)
_LOAD_POCKET = ((4, 12, 5.0), (10, 17, 5.0))
_MOST_LOAD_LEVEL = 1000

Bus = Annotated[int, Field(ge=1, le=100_000)]
Megawatts = Annotated[float, Field(ge=0.01, le=1e5)]
Price = Annotated[float, Field(ge=0, le=1e5)]
Share = Annotated[float, Field(ge=0.001, le=1)]


class NetworkScenario(SeriesScenario):
    case: str = setting("case30", "Name of the PYPOWER case that gives the grid, generators and base loads")
    horizon: int = setting(50, "Bidding periods in a game, of one hour each", ge=1, le=100_000)
    double_sided: bool = setting(True, "Let the LSEs bid; otherwise they take their base load and are no agents")
    clearing: Literal["dc", "ac"] = setting("dc", "Optimal power flow: dc, or the paper's ac (slow; for evaluation)")
    rating_scale: float = setting(1.0, "Factor on the case's line ratings", ge=0.001, le=1000)
    line_limits: tuple[tuple[Bus, Bus, Megawatts], ...] | None = setting(
        None, "New ratings as [bus, bus, MW]; unset, case30 gets its load pocket and [] keeps the case's own",
        max_length=1000,
    )  # fmt: skip
    price_cap: float = setting(200.0, "Price of the backstop supply at every bus", "$/MWh", ge=2, le=1e5)
    price_floor: float = setting(0.0, "Nodal prices below it are raised to it", "$/MWh", ge=-1e6, le=0)

    capacities: tuple[Megawatts, ...] | None = setting(
        None, "One per generator of the case; unset, the case's own", "MW", max_length=1000
    )
    block_shares: tuple[Share, ...] = setting(
        (0.2, 0.4, 0.4), "Each block's share of a generator's capacity", min_length=1, max_length=20
    )
    block_costs: tuple[Price, ...] = setting(
        (20.0, 40.0, 50.0), "Each block's true cost, rising", "$/MWh", min_length=1, max_length=20
    )
    max_markup: float = setting(1.0, "Highest mark-up; 0 leaves generators only the quantity", ge=0, le=1)
    min_fraction: float = setting(0.0, "Least share of capacity to offer; 1 leaves only the mark-up", ge=0, le=1)

    lse_buses: tuple[Bus, ...] | None = setting(
        None, "Buses whose load an LSE serves; unset, the paper's in case30, else the six largest loads",
        max_length=1000,
    )  # fmt: skip
    lse_values: tuple[Price, ...] = setting(
        (75.0, 75.0, 80.0, 80.0, 90.0, 90.0), "Worth of each LSE's first MWh (b), repeated as needed", "$/MWh",
        min_length=1, max_length=1000,
    )  # fmt: skip
    reference_price: float = setting(
        45.0, "Price at which an LSE wants its base load, and the one shown before the first period", "$/MWh",
        ge=0, le=1e5,
    )  # fmt: skip
    max_demand: float = setting(1.5, "Most that an LSE may demand, over its base load", ge=1, le=10)

    load_scale: float = setting(1.0, "Factor on the fixed load", ge=0, le=10)
    load_noise: float = setting(0.05, "Sd of the fixed load's level, whose mean is 1; unused with a series", ge=0, le=1)
    load_correlation: float = setting(0.8, "Correlation of that level from one period to the next", ge=0, lt=1)
    forecast_error: float = setting(0.02, "Relative sd of the public forecast of that level", ge=0, le=1)
    load: Series | None = setting(None, "Load series: the fixed load's level, scaled to a mean of 1")

    hidden: ClassVar[tuple[str, ...]] = ("load",)
    presets: ClassVar[dict[str, dict[str, Any]]] = {"default": {}, "supplier_only": {"double_sided": False}}

    @property
    def is_paper_grid(self) -> bool:
        return self.case in ("case30", "case30Q", "case30pwl")  # they differ only in costs, which we do not use

    def grid(self) -> Grid:
        usual_limits = _LOAD_POCKET if self.is_paper_grid else ()
        return build_grid(self.case, self.rating_scale, usual_limits if self.line_limits is None else self.line_limits)

    def players(self) -> Players:
        grid = self.grid()
        generator_bus, capacities = stock_generators(self.case)
        lse_bus, count = self._lse_indices(grid), len(generator_bus)
        base_demand, value = grid.base_load[lse_bus], np.resize(self.lse_values, len(lse_bus))
        fixed_load = grid.base_load * self.load_scale
        fixed_load[lse_bus] = 0.0
        lowest, highest, usual = (np.zeros((count + len(lse_bus), 2)) for _ in range(3))
        lowest[:count], highest[:count], usual[:count] = (0, self.min_fraction), (self.max_markup, 1), (0, 1)
        highest[count:, 0], usual[count:, 0] = self.max_demand * base_demand, base_demand
        return Players(
            bus=np.concatenate([generator_bus, lse_bus]),
            size=np.concatenate([self.capacities or capacities, base_demand]),
            generators=count,
            block_shares=np.array(self.block_shares),
            block_costs=np.array(self.block_costs),
            lse_value=value,
            lse_slope=(value - self.reference_price) / base_demand,
            fixed_load=fixed_load,
            lowest_bid=lowest,
            highest_bid=highest,
            usual_bid=usual,
            price_floor=self.price_floor,
            price_cap=self.price_cap,
        )

    def _lse_indices(self, grid: Grid) -> Ints:
        loaded = {int(grid.bus_numbers[bus]): bus for bus in np.flatnonzero(grid.base_load)}
        buses = self.lse_buses
        if buses is None:
            largest = sorted(loaded, key=lambda number: -grid.base_load[loaded[number]])
            buses = _PAPER_LSE_BUSES if self.is_paper_grid else tuple(largest[:6])
        for number in buses:
            if number not in loaded:
                choices = ", ".join(map(str, list(loaded)[:40])) + (", ..." if len(loaded) > 40 else "")
                raise InputError(f"Bus {number} of {self.case} has no load to serve. Choose lse_buses from: {choices}.")
            if buses.count(number) > 1:
                raise InputError(f"lse_buses names bus {number} twice. One LSE serves a bus's whole load; remove one.")
        return np.array([loaded[number] for number in buses], np.int64)

    @field_validator("case")
    @classmethod
    def _check_case(cls, name: str) -> str:
        if name not in CASES:
            raise unknown("PYPOWER case", name, CASES)
        return name

    @model_validator(mode="after")
    def _check_players(self) -> Self:
        count = len(stock_generators(self.case)[0])
        if self.capacities is not None and len(self.capacities) != count:
            raise InputError(
                f"{self.case} has {count} generators, and capacities has {len(self.capacities)}. Give one each."
            )
        if len(self.block_shares) != len(self.block_costs) or abs(sum(self.block_shares) - 1) > 1e-9:
            raise InputError("block_shares must sum to 1 and be as many as block_costs. Mend one of them.")
        if (np.diff(self.block_costs) <= 0).any():
            raise InputError(f"block_costs = {list(self.block_costs)} must rise. Sort them, and merge equal blocks.")
        if max(self.block_costs[-1], self.reference_price) > self.price_cap - OFFER_HEADROOM:
            raise InputError(
                f"block_costs and reference_price must lie at least {OFFER_HEADROOM:g} below "
                f"price_cap = {self.price_cap:g}. Raise the cap."
            )
        if min(self.lse_values) <= self.reference_price:
            raise InputError(f"lse_values must exceed reference_price = {self.reference_price:g}. Raise them.")
        self._lse_indices(self.grid())
        return self

    @model_validator(mode="after")
    def _check_load(self) -> Self:
        if window := self.window():
            if window.hours < self.horizon:
                raise InputError(
                    f"The load series covers {window.hours} hours of this period, and a game lasts {self.horizon}. "
                    "Lower `horizon`, move split_date, or give a longer series."
                )
            levels = window.relative["load"]
            if not 0 <= levels.min() <= levels.max() <= _MOST_LOAD_LEVEL:
                raise InputError(
                    f"The load series runs from {levels.min():.3g} to {levels.max():.3g} times its mean size, and "
                    f"must stay between 0 and {_MOST_LOAD_LEVEL}. Choose a column of gross load, or mend the file."
                )
        return self
