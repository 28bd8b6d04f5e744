"""The sealed market's parameters."""

from typing import Any, ClassVar, Self

from pydantic import model_validator

from auction_envs.core.errors import InputError
from auction_envs.core.scenario import Scenario, setting

_NARROWEST = 1e-3


class SealedScenario(Scenario):
    buyers: int = setting(1, "Number of buyers; each wants one unit", ge=1, le=1000)
    sellers: int = setting(1, "Number of sellers; each holds one unit", ge=1, le=1000)
    value_low: float = setting(0.0, "Lowest value of a buyer", "money", ge=-1e6, le=1e6)
    value_high: float = setting(1.0, "Highest value of a buyer", "money", ge=-1e6, le=1e6)
    cost_low: float = setting(0.0, "Lowest cost of a seller", "money", ge=-1e6, le=1e6)
    cost_high: float = setting(1.0, "Highest cost of a seller", "money", ge=-1e6, le=1e6)
    k: float = setting(0.5, "Weight of the last matched bid in the price", ge=0, le=1)

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "default": {},
        "tbos": {"buyers": 2},
        "obos_40_80": {"value_low": 40.0, "value_high": 80.0, "cost_low": 40.0, "cost_high": 80.0},
        "crowd": {"buyers": 5, "sellers": 5},
    }

    @property
    def extent(self) -> tuple[float, float]:
        """The lowest and the highest of all values and costs."""
        return min(self.value_low, self.cost_low), max(self.value_high, self.cost_high)

    @property
    def price_limits(self) -> tuple[float, float]:
        """The range of bids and asks: `extent`, and half as much again on each side."""
        low, high = self.extent
        return low - (high - low) / 2, high + (high - low) / 2

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        for name, low, high in (("value", self.value_low, self.value_high), ("cost", self.cost_low, self.cost_high)):
            if high < low + _NARROWEST:
                raise InputError(f"{name}_high = {high} must exceed {name}_low = {low} by at least {_NARROWEST}.")
        return self
