import numpy as np
import pytest
from scipy.optimize import minimize_scalar


@pytest.fixture(scope="session")
def reference():
    """buyer_x, buyer_y, seller_x, seller_y and generation of the preset `reference`."""
    return [1.2, 0.9, 1.4], [1.1, 1.3, 0.8], [0.8, 1.1], [1.0, 0.7], [4, 3]


@pytest.fixture(scope="session")
def search():
    """(an agent's payoff, the most that a numerical search finds for it), sharing no code with the product."""

    def payoffs(x, y, generation, bids, buyers, seat, virtual=0.0, surcharge=0.0, last_price=0.0):
        others = np.where(np.arange(len(bids)) == seat, 0.0, bids)

        def payoff(bid):
            money = others[:buyers].sum() + (bid if seat < buyers else 0.0)
            energy = others[buyers:].sum() + (0.0 if seat < buyers else bid)
            with np.errstate(all="ignore"):
                price = np.divide(money + last_price * virtual, energy + virtual)
                if seat < buyers:
                    gain = x * np.log(1 + y * bid / price) - bid
                else:
                    gain = x * np.log((1 + y * (generation - bid)) / (1 + y * generation)) + (price - surcharge) * bid
            return np.where((money >= 1e-9) & (energy >= 1e-9) & (price > surcharge), gain, 0.0)

        grid = (generation or x) * np.concatenate([[0], np.geomspace(1e-8, 1e-3, 50), np.linspace(2e-3, 1, 500)])
        top = payoff(grid).argmax()
        bounds = grid[max(top - 1, 0)], grid[min(top + 1, len(grid) - 1)]
        refined = minimize_scalar(lambda bid: -payoff(bid), bounds=bounds, method="bounded", options={"xatol": 1e-12})
        return float(payoff(bids[seat])), max(float(payoff(grid[top])), -refined.fun)

    return payoffs
