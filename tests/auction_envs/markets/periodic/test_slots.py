import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import auction_envs

SLOT = "auction_envs/PeriodicSlot-v0"
WARM_UP = 5


def act(observations):
    """A rule that depends on the slot's own row, and that both buys and sells."""
    return np.stack([observations[..., 7] / 2 + 0.2 * observations[..., 3], observations[..., 0] - 0.5], axis=-1)


def run(envs, seed, steps, **fields):
    """Observations, rewards and done flags, (steps, envs, ...)."""
    env = gymnasium.make_vec(SLOT, envs, warm_up=WARM_UP, **fields)
    observations, seen = env.reset(seed=seed)[0], []
    for _ in range(steps):
        following, rewards, done, truncated, _ = env.step(np.tile(act(observations), fields.get("orders", 1)))
        assert not truncated.any()
        seen.append((observations, rewards, done))
        observations = following
    return [np.array(part) for part in zip(*seen, strict=True)]


def test_the_slot_view_is_the_hourly_env_row_by_row():
    observations, rewards, done = run(24, 3, 60)
    hourly = auction_envs.parallel_env("periodic")
    rivals = dict(zip(hourly.possible_agents[1:], ["zi", "zip", "tactex(stairs=false)", "eager"], strict=True))
    seen = hourly.reset(seed=3)[0]
    for step in range(-WARM_UP, 60):
        own = hourly.bid("broker_0", "eager") if step < 0 else act(seen["broker_0"])
        following, paid, *_ = hourly.step({"broker_0": own, **{a: hourly.bid(a, name) for a, name in rivals.items()}})
        if step >= 0:
            columns = (23 - np.arange(24) - step) % 24
            assert_array_equal(observations[step], seen["broker_0"][columns])
            assert_array_equal(done[step], columns == 0)
            assert rewards[step].sum() == pytest.approx(paid["broker_0"])
        seen = following


def test_an_episodes_return_is_the_cost_of_its_slot():
    env = gymnasium.make_vec(SLOT, 24, warm_up=0)
    observations, returns = env.reset(seed=0)[0], np.zeros(24)
    scored = env.unwrapped._episodes.market.brokers.scored[0, 0]
    for _ in range(60):
        before = scored[0]
        observations, rewards, done, _, infos = env.step(act(observations))
        returns += rewards
        assert returns[done] == pytest.approx([before - scored[0]])
        assert observations[done, 0] == [1] and not infos["final_obs"][done].any()
        returns[done] = 0


def test_game_i_of_a_batch_has_seed_s_plus_i():
    for batch, alone in zip(run(72, 10, 30), run(24, 12, 30), strict=True):
        assert_array_equal(batch[:, 48:], alone)


@pytest.mark.parametrize("orders", [1, 2])
def test_a_last_game_may_have_fewer_envs(orders):
    batch, full, rest = (run(envs, seed, 30, orders=orders) for envs, seed in [(29, 10), (24, 10), (5, 11)])
    for whole, *parts in zip(batch, full, rest, strict=True):
        assert_array_equal(whole, np.concatenate(parts, axis=1))


def test_the_stand_in_plays_the_slots_that_no_env_covers():
    env = gymnasium.make_vec(SLOT, 2, scenario="powertac", warm_up=0, regional_mean=0, brokers=1)
    env.reset(seed=0)
    for _ in range(5):
        env.step(np.full((2, 2), -1.0))
    view = env.unwrapped._episodes.market.view(0)
    assert np.flatnonzero(view.remaining_need[0] > 0.01).tolist() == [17, 18, 23]


def test_the_single_env_plays_whole_slots_past_the_end_of_a_game():
    env = gymnasium.make(SLOT, hours=30, warm_up=WARM_UP)
    expected = run(1, 4, 72, hours=30)
    observation = env.reset(seed=4)[0]
    for step in range(72):
        assert_array_equal(observation, expected[0][step, 0])
        observation, reward, done, *_ = env.step(act(observation))
        assert (reward, done) == (expected[1][step, 0], step % 24 == 23)
        observation = env.reset()[0] if done else observation


def test_the_potential_is_each_envs_own_need_at_its_usual_ask():
    env = gymnasium.make_vec(SLOT, 30, warm_up=WARM_UP)
    observations = env.reset(seed=0)[0]
    for _ in range(26):
        observations = env.step(act(observations))[0]
        scaled = observations[:, 6] / 2
        expected = -51.4 * observations[:, 2] * (40 + 20 * scaled / (1 - np.abs(scaled)))
        assert_allclose(env.unwrapped._episodes.potential(), expected, rtol=1e-4, atol=1e-3)
