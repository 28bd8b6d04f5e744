"""One hour of the periodic market: 24 auctions, one delivery, one new slot."""

import math
from typing import Any, NamedTuple

import numpy as np

from auction_envs.core.arrays import Floats, Ints
from auction_envs.core.compiled import inlined, lean
from auction_envs.core.streams import substream, uniform
from auction_envs.markets.periodic import background, clearing
from auction_envs.markets.periodic.clearing import ASK, BID, DUST, Orders, PriceRule
from auction_envs.markets.periodic.state import (
    BARGAIN,
    DEPTH,
    LEADS,
    OPERATOR,
    REFERENCE_PRICE,
    REGIONAL,
    SUPPLIER,
    Accounts,
    Brokers,
    Public,
    Settings,
    World,
)

LARGEST_LIMIT = 10_000.0  # per MWh
LARGEST_ORDER = 100_000.0  # MWh
_LEVEL_SIZE = 1.0  # MWh
_PRICE_WITHOUT_TRADES = 75.0
_ASK_SMOOTHING = 0.15


class Desk(NamedTuple):
    """The brokers' orders, and room to clear one book."""

    orders: Floats  # (brokers, rows, ...): per lead and order, a limit and a quantity (negative to sell)
    order_counts: Ints  # (brokers,) orders per auction
    bids: Orders
    asks: Orders
    headroom: Floats  # (brokers,)


@inlined
def _enter_orders(desk: Desk, row: int, column: int, slot: Any, settings: Settings) -> tuple[int, int]:
    """Fill the book with all but the supplier's orders, and return the numbers of bids and asks."""
    brokers = len(desk.orders)
    arrivals = substream(substream(slot.key, background.ARRIVALS), column)
    bids = clearing.add(desk.bids, 0, math.inf, slot.regional_need, 0.5, brokers + REGIONAL)
    asks = 0
    for broker in range(brokers):
        count, orders = desk.order_counts[broker], desk.orders[broker, row]
        arrival = uniform(arrivals, broker)
        for place in range(2 * column * count, 2 * (column + 1) * count, 2):
            limit, quantity = orders[np.uint64(place)], orders[np.uint64(place + 1)]
            if quantity == 0.0:
                continue
            size = min(abs(quantity), LARGEST_ORDER)
            price = limit if math.isinf(limit) else min(max(limit, -LARGEST_LIMIT), LARGEST_LIMIT)
            if quantity > 0.0 and price > -math.inf:
                bids = clearing.add(desk.bids, bids, price, size, arrival, broker)
            elif quantity < 0.0 and price < math.inf:
                asks = clearing.add(desk.asks, asks, price, size, arrival, broker)
    price, quantity = background.bargain_bid(slot, column, settings)
    return clearing.add(desk.bids, bids, price, min(quantity, LARGEST_ORDER), 0.5, brokers + BARGAIN), asks


@inlined
def _publish(orders: Orders, count: int, levels: Floats) -> float:
    """Write one side's unmatched limit orders as levels, and return its best limit."""
    best, level, pooled, worst = math.nan, 0, 0.0, math.nan
    for index in range(count):
        order = orders[index]
        if order.quantity - order.fill > DUST and not math.isinf(order.price):
            best = order.price if math.isnan(best) else best
            worst, pooled = order.price, pooled + order.quantity - order.fill
            if pooled >= _LEVEL_SIZE:
                levels[level, 0], levels[level, 1] = worst, pooled
                level, pooled = level + 1, 0.0
                if level == DEPTH:
                    break
    for empty in range(level, DEPTH):
        levels[empty, 0], levels[empty, 1] = math.nan, 0.0
    return best


@inlined
def _book_fills(
    orders: Orders, count: int, side: float, price: float, where: tuple[int, int], slot: Any,
    brokers: Brokers, accounts: Accounts,
) -> None:  # fmt: skip
    row, column = where
    limits = brokers.last_filled_bid if side == BID else brokers.last_filled_ask
    for index in range(count):
        order = orders[index]
        if order.fill == 0.0:
            continue
        accounts.energy[order.owner, row] += side * order.fill
        accounts.money[order.owner, row] -= side * order.fill * price
        if order.owner < len(limits):
            brokers.last_filled[order.owner, row, column] += side * order.fill
            brokers.last_payoff[order.owner, row, column] -= side * order.fill * price
            limits[order.owner, row, column] = order.price
        elif order.owner == len(limits) + SUPPLIER:
            slot.sold += order.fill
        elif order.owner == len(limits) + REGIONAL:
            slot.regional_need -= order.fill


@inlined
def _hold_auction(
    desk: Desk, row: int, column: int, slot: Any, brokers: Brokers, public: Public, accounts: Accounts,
    rule: PriceRule, settings: Settings,
) -> None:  # fmt: skip
    bids, asks = _enter_orders(desk, row, column, slot, settings)
    clearing.rank(desk.bids, bids, BID)
    if settings.position_limits:
        limit = clearing.position_limit(column + 1)
        for broker in range(len(desk.headroom)):
            desk.headroom[broker] = limit - brokers.position[broker, row, column]
        clearing.cut_to_headroom(desk.bids, bids, desk.headroom)
    supplier = len(desk.orders) + SUPPLIER
    asks = background.add_supply(desk.asks, asks, desk.bids, bids, slot, column, supplier, settings)
    clearing.rank(desk.asks, asks, ASK)
    price, volume = clearing.match(desk.bids, bids, desk.asks, asks, rule)
    if volume > 0.0:
        _book_fills(desk.bids, bids, BID, price, (row, column), slot, brokers, accounts)
        _book_fills(desk.asks, asks, ASK, price, (row, column), slot, brokers, accounts)
    public.last_price[row, column], public.last_volume[row, column] = price, volume
    public.last_best[row, column, 0] = _publish(desk.bids, bids, public.last_book[row, column, 0])
    public.last_best[row, column, 1] = _publish(desk.asks, asks, public.last_book[row, column, 1])


@lean
def _carry_positions(row: int, time: int, columns: range, slots: Any, brokers: Brokers, settings: Settings) -> None:
    """Book these columns' fills, revise the forecasts, and move each slot into the column before.

    The slot at lead 1 stays in column 0, to be delivered.
    """
    for broker in range(len(brokers.forecast)):
        revision, forecast = brokers.revision[broker, row], brokers.forecast[broker, row]
        position, need = brokers.position[broker, row], brokers.remaining_need[broker, row]
        filled, payoff = brokers.last_filled[broker, row], brokers.last_payoff[broker, row]
        cost = brokers.slot_cost[broker, row]
        for column in columns:
            slot, closer = slots[row, (time + column) % LEADS], max(column - 1, 0)
            revision[closer] = revision[column] + background.demand_revision(slot, broker, column, settings)
            forecast[closer] = background.forecast(slot, revision[closer])
            position[closer] = position[column] + filled[column]
            need[closer] = forecast[closer] - position[closer]
            cost[closer] = cost[column] - payoff[column]


@inlined
def _carry_prices(row: int, column: int, slot: Any, public: Public, settings: Settings) -> None:
    """As `_carry_positions`, for one slot's prices and supply."""
    closer = max(column - 1, 0)
    price, high, low = public.last_price[row, column], public.slot_high[row, column], public.slot_low[row, column]
    public.slot_high[row, closer] = price if math.isnan(high) or price > high else high
    public.slot_low[row, closer] = price if math.isnan(low) or price < low else low
    ask, mean = public.last_book[row, column, 1, 0, 0], public.slot_ask[row, column]
    weight = max(1.0 / (LEADS + 1 - column), _ASK_SMOOTHING)
    public.slot_ask[row, closer] = mean if math.isnan(ask) else mean + weight * (ask - mean)
    background.revise_supply(slot, column, settings)


@lean
def balancing_prices(high: float, low: float, surplus: float, settings: Settings) -> tuple[float, float]:
    """What a short broker pays and a long one gets, given the slot's extreme prices and the net surplus."""
    if settings.fixed_balancing:
        return settings.shortage_price, settings.surplus_price
    if math.isnan(high):
        high = low = _PRICE_WITHOUT_TRADES
    if settings.single_price:
        price = low / 2.0 - surplus if surplus > DUST else 2.0 * high + abs(surplus)
        return price, price
    # As above for positive prices; the absolute values keep imbalance from paying at negative ones.
    return high + abs(high) + max(-surplus, 0.0), low - abs(low) / 2.0 - max(surplus, 0.0)


@inlined
def _deliver(row: int, time: int, brokers: Brokers, public: Public, accounts: Accounts, settings: Settings) -> float:
    """Settle the slot in column 0, and return the brokers' total imbalance, short or long."""
    count = len(brokers.forecast)
    surplus = imbalance = 0.0
    for broker in range(count):
        surplus -= brokers.remaining_need[broker, row, 0]
        imbalance += abs(brokers.remaining_need[broker, row, 0])
    short, long = balancing_prices(public.slot_high[row, 0], public.slot_low[row, 0], surplus, settings)
    public.balancing_prices[row, 0], public.balancing_prices[row, 1] = short, long
    accounts.energy[count + OPERATOR, row] = surplus
    for broker in range(count):
        need = brokers.remaining_need[broker, row, 0]
        charge = need * (short if need > 0.0 else long)
        accounts.energy[broker, row] += need
        accounts.money[broker, row] -= charge
        accounts.money[count + OPERATOR, row] += charge
        brokers.last_payoff[broker, row, 0] -= charge
        if time >= settings.warm_up:
            brokers.scored[broker, row, 0] += brokers.slot_cost[broker, row, 0] + charge
            brokers.scored[broker, row, 1] += abs(brokers.forecast[broker, row, 0])
    return imbalance


@inlined
def _close(row: int, column: int, public: Public) -> None:
    """Blank a column that has no auction."""
    public.last_price[row, column], public.last_volume[row, column] = math.nan, 0.0
    for side in range(2):
        public.last_best[row, column, side] = math.nan
        for level in range(DEPTH):
            public.last_book[row, column, side, level, 0] = math.nan
            public.last_book[row, column, side, level, 1] = 0.0


@inlined
def _open(
    world: World, row: int, number: int, column: int, is_open: bool, brokers: Brokers, public: Public,
    settings: Settings,
) -> None:  # fmt: skip
    public.slot_high[row, column] = public.slot_low[row, column] = math.nan
    if is_open:
        background.open_slot(world, brokers, row, number, column, settings)
    else:
        for broker in range(len(brokers.forecast)):
            brokers.forecast[broker, row, column] = brokers.remaining_need[broker, row, column] = 0.0


@lean
def start_games(world: World, brokers: Brokers, public: Public, slots: int, starts: int, settings: Settings) -> None:
    """`slots` is the length of a game, and `starts` the number of hours at which one can begin."""
    for row in range(len(world.keys)):
        world.start[row] = int(starts * uniform(substream(world.keys[row], -1), 0))
        public.hour_of_week[row] = (settings.first_hour_of_week + world.start[row]) % 168
        public.balancing_prices[row, 0] = public.balancing_prices[row, 1] = math.nan
        for column in range(LEADS):
            _close(row, column, public)
            _open(world, row, column, column, column < slots, brokers, public, settings)
            public.slot_ask[row, column] = REFERENCE_PRICE


@lean
def play_hour(
    world: World, desk: Desk, brokers: Brokers, public: Public, accounts: Accounts, measures: Floats,
    time: int, slots: int, rule: PriceRule, settings: Settings,
) -> None:  # fmt: skip
    """`measures` follows `PeriodicMarket.measure_names`."""
    open_slots = min(LEADS, slots - time)
    for row in range(len(world.keys)):
        for account in range(len(accounts.energy)):
            accounts.energy[account, row] = accounts.money[account, row] = 0.0
        volume = turnover = imbalance = 0.0
        for column in range(LEADS):
            if column >= open_slots:
                _close(row, column, public)
                continue
            slot = world.slots[row, (time + column) % LEADS]
            _hold_auction(desk, row, column, slot, brokers, public, accounts, rule, settings)
            _carry_prices(row, column, slot, public, settings)
            if column == 0:
                _carry_positions(row, time, range(1), world.slots, brokers, settings)
                imbalance = _deliver(row, time, brokers, public, accounts, settings)
            if public.last_volume[row, column] > 0.0:
                volume += public.last_volume[row, column]
                turnover += public.last_volume[row, column] * public.last_price[row, column]
        _carry_positions(row, time, range(1, open_slots), world.slots, brokers, settings)
        last = open_slots - 1
        _open(world, row, time + LEADS, last, time + LEADS < slots, brokers, public, settings)
        public.slot_ask[row, last] = public.slot_ask[row, max(last - 1, 0)]
        hour = (world.start[row] + time + 1) % world.series.shape[1]
        public.hour_of_week[row] = (settings.first_hour_of_week + hour) % 168
        measures[0, row] = turnover / volume if volume > 0.0 else 0.0
        measures[1, row] = volume
        measures[2, row] = imbalance
        measures[3, row] = public.balancing_prices[row, 0]
        measures[4, row] = accounts.money[len(desk.orders) + OPERATOR, row]
