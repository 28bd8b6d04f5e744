"""The plain functions against reference values, an optimiser, quadrature and the paper's own formulas."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

from auction_envs.core.errors import InputError
from auction_envs.markets.shortfall import Empirical, Weibull, contract, profit_bound, shortfalls
from auction_envs.markets.shortfall.wind import quantile, quantile_integral

PENALTIES = np.array([12.0, 24, 36, 48, 60])
CONCAVE = [10, 15, 17.5, 18.75, 19.375]
BROKEN = [10, 11, 19, 18.5, 21]


def random_auction(seed):
    """Bids and unsorted penalties. Even seeds meet Assumption 1."""
    random = np.random.default_rng(seed)
    count = random.integers(2, 8)
    widths = random.uniform(2, 15, count)
    bids = np.cumsum(widths * np.sort(random.uniform(0.02, 0.95, count))[::-1])
    penalties, order = np.cumsum(widths), random.permutation(count)
    if seed % 2:
        bids = np.minimum(bids * random.uniform(0.7, 1.3, count), 0.99 * penalties)
    return bids[order], penalties[order]


def expected_penalties(amounts, penalties, shape, scale):
    """Each LSE's share of the queue, times the chance that the wind does not reach it."""
    order = np.argsort(-penalties)
    ends = np.append(0, np.cumsum(np.maximum(amounts[order], 0)))
    met = scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, (ends / scale) ** shape)
    return penalties[order] @ np.diff(ends - met)


def test_reference_values():
    concave = contract(CONCAVE, PENALTIES, wind=Weibull(2, 1509))
    assert concave.amounts == pytest.approx([912.0432, 378.4974, 228.8751, 151.4849, 348.9958], abs=1e-4)
    assert concave.payments == pytest.approx([8023.9552, 5442.4794, 3934.2504, 2816.8338, 6617.1575], abs=1e-4)
    assert concave.welfare == pytest.approx(16307.8698, abs=1e-4)
    assert concave.expected_profit == pytest.approx(14737.2033, abs=1e-4)
    assert profit_bound(CONCAVE, PENALTIES) == pytest.approx(12842.6932, abs=1e-4)
    broken = contract(BROKEN, PENALTIES)
    assert broken.amounts == pytest.approx([985.3741, 0, 589.4021, 0, 445.1202], abs=1e-4)
    assert broken.payments == pytest.approx([8172.4221, 0, 10201.8044, 0, 8759.2039], abs=1e-4)
    assert broken.welfare == pytest.approx(17573.0133, abs=1e-4)


@pytest.mark.parametrize("shape", [0.1, 0.7, 1, 2, 3.4, 100])
def test_weibull_matches_scipy(shape):
    wind, reference = Weibull(shape, 80), stats.weibull_min(shape, scale=80)
    assert wind.mean == pytest.approx(reference.mean())
    for share in (0, 1e-12, 1e-6, 0.0009, 0.0011, 0.3, 0.9, 0.99):
        integral = reference.mean() * special.gammainc(1 + 1 / shape, -np.log1p(-share))
        assert quantile(wind.curve, float(share)) == pytest.approx(reference.ppf(share), rel=1e-12, abs=0)
        assert quantile_integral(wind.curve, float(share)) == pytest.approx(integral, rel=1e-11, abs=0)


def test_amounts_match_a_numerical_optimiser():
    some_lose = 0
    for seed in range(60):
        (bids, penalties), shape = random_auction(seed), (1.2, 2, 3)[seed % 3]
        ours = contract(bids, penalties, Weibull(shape, 1))
        best = optimize.minimize(
            lambda amounts, bids, penalties, shape: expected_penalties(amounts, penalties, shape, 1) - bids @ amounts,
            np.full(len(bids), 0.1),
            (bids, penalties, shape),
            method="SLSQP",
            bounds=[(0, None)] * len(bids),
            options={"ftol": 1e-14, "maxiter": 500},
        )
        assert ours.amounts == pytest.approx(best.x, abs=1e-4)
        assert ours.welfare == pytest.approx(-best.fun, rel=1e-9)
        cost = expected_penalties(ours.amounts, penalties, shape, 1)
        assert ours.expected_profit == pytest.approx(ours.payments.sum() - cost, rel=1e-9)
        some_lose += not ours.amounts.all()
    assert 20 <= some_lose <= 30


@pytest.mark.parametrize("wind", [Weibull(2, 1), Weibull(0.8, 1), Empirical(np.arange(40.0) ** 2 / 500)], ids=repr)
def test_payments_match_myersons_integral(wind):
    """The amount never falls as the bid rises, so the lower and upper sums enclose its integral."""
    for seed in range(20):
        bids, penalties = random_auction(seed)
        ours = contract(bids, penalties, wind)
        for lse, bid in enumerate(bids):
            games = np.tile(bids, (4001, 1))
            games[:, lse] = np.linspace(0, bid, len(games))
            amounts = contract(games, penalties, wind).amounts[:, lse]
            assert (np.diff(amounts) >= -1e-12).all()
            area, step = bid * amounts[-1] - ours.payments[lse], bid / 4000
            assert amounts[:-1].sum() * step - 1e-9 <= area <= amounts[1:].sum() * step + 1e-9
            if isinstance(wind, Weibull):
                assert area == pytest.approx(integrate.trapezoid(amounts, dx=step), abs=2e-5 * bid)


def test_payments_match_the_papers_formulas_under_its_assumption():
    wind = stats.weibull_min(2, scale=1509)

    def term(bids, penalties, left, right):
        width = penalties[right] - penalties[left]
        top = wind.ppf((bids[right] - bids[left]) / width)
        return width * integrate.quad(lambda w: 2 * (w / 1509) ** 2 * np.exp(-((w / 1509) ** 2)), 0, top)[0]

    for seed in range(0, 20, 2):
        bids, penalties = (np.sort(np.append(0, part)) for part in random_auction(seed))
        ours = contract(bids[1:], penalties[1:])
        for i in range(1, len(bids)):
            payment = bids[i] * ours.amounts[i - 1] - term(bids, penalties, i - 1, i)
            if i + 1 < len(bids):
                payment += term(bids, penalties, i - 1, i + 1) - term(bids, penalties, i, i + 1)
            assert ours.payments[i - 1] == pytest.approx(payment, rel=1e-8)


# Small whole numbers make equal points, equal penalties and points in line common.
TIES = st.lists(st.tuples(st.integers(0, 12), st.sampled_from([4, 8, 8, 12, 16, 24])), min_size=1, max_size=7)
WINDS = st.sampled_from([Weibull(2, 10), Weibull(0.6, 10), Empirical([0, 0, 3, 4, 4, 9, 20]), Empirical([5])])


@settings(max_examples=150)
@given(TIES, WINDS)
def test_no_misreport_pays_and_nobody_loses(points, wind):
    values, penalties = np.array(points, float).T
    truthful = contract(values, penalties, wind)
    values = truthful.bids
    utilities = values * truthful.amounts - truthful.payments
    assert (utilities >= 0).all() and (truthful.payments >= 0).all() and truthful.expected_profit >= -1e-9
    for lse in range(len(values)):
        games = np.tile(values, (201, 1))
        games[:, lse] = np.arange(201) / 8
        lying = contract(games, penalties, wind)
        assert (values[lse] * lying.amounts[:, lse] - lying.payments[:, lse]).max() <= utilities[lse] + 1e-9
        without = contract(np.where(np.arange(len(values)) == lse, 0, values), penalties, wind).welfare
        assert utilities[lse] == pytest.approx(truthful.welfare - without, abs=1e-9)


@settings(max_examples=60)
@given(TIES, st.lists(st.integers(0, 20), min_size=1, max_size=8))
def test_empirical_wind_matches_the_two_stage_linear_program(points, outputs):
    bids, penalties = np.array(points, float).T
    ours = contract(bids, penalties, Empirical(outputs))
    lses, hours = len(bids), len(outputs)
    # The variables are the amounts, and then each hour's shortfalls.
    covered = np.hstack([np.ones((hours, lses)), -np.kron(np.eye(hours), np.ones(lses))])
    within = np.hstack([-np.tile(np.eye(lses), (hours, 1)), np.eye(hours * lses)])
    costs = np.append(-ours.bids, np.tile(penalties / hours, hours))
    best = optimize.linprog(costs, np.vstack([covered, within]), np.append(outputs, np.zeros(hours * lses)))
    assert ours.welfare == pytest.approx(-best.fun, abs=1e-7)
    cost = (shortfalls(ours.amounts, penalties, outputs) @ penalties).mean()
    assert ours.bids @ ours.amounts - cost == pytest.approx(-best.fun, abs=1e-7)
    assert ours.expected_profit == pytest.approx(ours.payments.sum() - cost, abs=1e-7)


def test_equal_points_share_equally_and_pay_their_bid():
    alone, twins = contract([10, 15], [12, 24]), contract([15, 10, 15, 14], [24, 12, 24, 24])
    assert twins.amounts == pytest.approx([alone.amounts[1] / 2, alone.amounts[0], alone.amounts[1] / 2, 0])
    assert twins.payments[[0, 2]] == pytest.approx(15 * twins.amounts[[0, 2]])


def test_bids_are_limited_and_left_as_given():
    bids = np.array([np.inf, -3, 36])
    cleared = contract(bids, [12, 24, 36])
    assert cleared.bids == pytest.approx([11.88, 0, 35.64])
    assert cleared.amounts.sum() == pytest.approx(1509 * np.sqrt(np.log(100)))
    assert bids.tolist() == [np.inf, -3, 36]


def test_pay_as_bid_keeps_the_amounts():
    cleared = contract(BROKEN, PENALTIES, payment="pay_as_bid")
    np.testing.assert_array_equal(cleared.amounts, contract(BROKEN, PENALTIES).amounts)
    assert cleared.payments == pytest.approx(cleared.amounts * BROKEN)
    assert cleared.expected_profit == pytest.approx(cleared.welfare)


def test_the_lowest_penalties_are_cut_first():
    amounts, penalties = [30, 10, 20, 60], [9, 1, 5, 5]
    expected = [[0, 0, 0, 0], [0, 4, 0, 0], [0, 10, 10, 30], [18, 10, 20, 60], amounts]
    np.testing.assert_allclose(shortfalls(amounts, penalties, [500, 116, 70, 12, 0]), expected)
    np.testing.assert_allclose(shortfalls(amounts, penalties, 70), expected[2])
    np.testing.assert_allclose(shortfalls([amounts, amounts], penalties, [70, 12]), expected[2:4])


def test_the_bound_lies_below_the_profit():
    for seed in range(0, 200, 2):
        bids, penalties = random_auction(seed)
        assert 0 < profit_bound(bids, penalties) <= contract(bids, penalties).expected_profit


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: contract([1, np.nan], [2, 3]), "NaN"),
        (lambda: contract([], []), "at least one"),
        (lambda: contract("high", [2]), "must be numbers"),
        (lambda: contract([1, 2], [2, 3, 4]), "3 penalties"),
        (lambda: contract([1], [0]), "positive"),
        (lambda: contract([1], [2], wind=[3, 4]), "Empirical"),
        (lambda: contract([1], [2], payment="myersen"), "Did you mean 'myerson'"),
        (lambda: shortfalls([1], [2], -1), "negative"),
        (lambda: shortfalls([[1], [1]], [2], [1, 2, 3]), "one per game"),
        (lambda: profit_bound(BROKEN, PENALTIES), "Assumption 1"),
        (lambda: profit_bound([1, 2], [5, 5]), "Assumption 1"),
        (lambda: profit_bound([CONCAVE], PENALTIES), "one game"),
        (lambda: profit_bound(CONCAVE, PENALTIES, Weibull(0.5, 1509)), "convex"),
        (lambda: Weibull(0, 1), "shape"),
        (lambda: Weibull(2, float("nan")), "scale"),
        (lambda: Empirical([3, -1]), "negative"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
