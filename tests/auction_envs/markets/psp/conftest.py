import pytest

TOLERANCE = 1e-9


def literal_allocation(bids, capacity):
    """Eqs. 10 and 14, for (price, quantity) pairs in which a higher price is better."""
    allocation = []
    for price, quantity in bids:
        better = sum(q for p, q in bids if p > price)
        tied = sum(q for p, q in bids if p == price)
        allocation.append(min(quantity, quantity * max(capacity - better, 0) / tied) if quantity else 0.0)
    return allocation


def literal_charges(bids, capacity, reserve):
    """Eqs. 11 and 15: allocate again without each agent."""
    present, charges = literal_allocation(bids, capacity), []
    for agent in range(len(bids)):
        absent = literal_allocation([(p, 0 if i == agent else q) for i, (p, q) in enumerate(bids)], capacity)
        rivals = [i for i in range(len(bids)) if i != agent]
        charges.append(sum(max(bids[i][0] - reserve, 0) * (absent[i] - present[i]) for i in rivals))
    return charges


@pytest.fixture(scope="session")
def literal_settlement(literal_match):
    def settle(grid, bids, asks, rule):
        bids, asks = ([(p, q if q > TOLERANCE else 0) for p, q in side] for side in (bids, asks))
        match = literal_match(grid, bids, asks)
        if not match:
            return [0] * len(bids), [0] * len(bids), [0] * len(asks), [0] * len(asks)
        top = grid[-1]
        mirrored = [(top - p, q) for p, q in asks]
        capacity = match["potential" if rule == "paper" else "volume"]
        bought, sold = literal_allocation(bids, capacity), literal_allocation(mirrored, capacity)
        if rule == "uniform":
            return bought, [match["price"] * a for a in bought], sold, [match["price"] * a for a in sold]
        low, high = (match["matched_ask"], match["matched_bid"]) if rule == "psp" else (0, top)
        paid = [low * a + c for a, c in zip(bought, literal_charges(bids, capacity, low), strict=True)]
        received = [high * a - c for a, c in zip(sold, literal_charges(mirrored, capacity, top - high), strict=True)]
        return bought, paid, sold, received

    return settle


@pytest.fixture(scope="session")
def literal_match():
    """Eqs. 1-7 as sums over lists, for (price, quantity) pairs. None if the book does not cross."""

    def match(grid, bids, asks):
        bids, asks = ([(p, q) for p, q in side if q > TOLERANCE] for side in (bids, asks))

        def demand(price):
            return sum(q for p, q in bids if p >= price)

        def supply(price):
            return sum(q for p, q in asks if p <= price)

        volume = max(min(demand(p), supply(p)) for p in grid)
        if volume <= TOLERANCE:
            return None
        bid = max(p for p, _ in bids if demand(p) >= volume - TOLERANCE)
        ask = min(p for p, _ in asks if supply(p) >= volume - TOLERANCE)
        excess = demand(ask) - supply(bid)
        return {
            "price": bid if excess > TOLERANCE else ask if excess < -TOLERANCE else (bid + ask) / 2,
            "volume": volume,
            "matched_bid": bid,
            "matched_ask": ask,
            "matched_demand": demand(ask),
            "matched_supply": supply(bid),
            "potential": (min if len({p for p, _ in bids + asks}) == 1 else max)(demand(ask), supply(bid)),
            "floor": max(p for p, _ in asks if p <= bid),
            "cap": min(p for p, _ in bids if p >= ask),
        }

    return match
