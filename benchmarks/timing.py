"""Timers, and the steps that they time. A step function does some work and returns how many steps that was."""

import contextlib
import itertools
import os
import time
from collections.abc import Callable, Iterator
from typing import Any

import gymnasium
import numpy as np

import auction_envs
from auction_envs.core.registry import market_spec

Step = Callable[[], int]
ROUNDS = 21


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def duration(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def rate(step: Step, seconds: float) -> float:
    began, steps = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - began) < seconds or not steps:
        steps += step()
    return steps / elapsed


def median_rates(*steps: Step, seconds: float = 0.1) -> list[float]:
    """Steps per second of one or two. Two take turns, and the round with the median ratio is reported."""
    for step in steps:
        rate(step, seconds / 2)
    return median_round([[rate(step, seconds) for step in steps] for _ in range(ROUNDS)])


def median_round(rounds: list[list[float]]) -> list[float]:
    return sorted(rounds, key=lambda rates: rates[0] / rates[1] if len(rates) > 1 else rates[0])[len(rounds) // 2]


def _actions(space: gymnasium.Space[Any]) -> Iterator[Any]:
    space.seed(0)
    return itertools.cycle([space.sample() for _ in range(31)])


def vector_step(env_id: str, rows: int, **arguments: Any) -> Step:
    """Our envs' autoreset steps take time but are not counted. CartPole's are counted."""
    env = gymnasium.make_vec(env_id, rows, **arguments)
    env.reset(seed=0)
    actions, resetting = _actions(env.action_space), False
    idles = env_id.startswith("auction_envs") and env.metadata["autoreset_mode"].name == "NEXT_STEP"

    def step() -> int:
        nonlocal resetting
        counted = 0 if resetting else rows
        resetting = bool(env.step(next(actions))[2][0]) and idles
        return counted

    return step


def market_step(market: str, rows: int, **arguments: Any) -> Step:
    spec = market_spec(market)
    return vector_step(spec.short_id or spec.env_id, rows, **arguments)


def cartpole_step() -> Step:
    env = gymnasium.make("CartPole-v1")
    env.reset(seed=0)
    actions = _actions(env.action_space)

    def step() -> int:
        if any(env.step(next(actions))[2:4]):
            env.reset()
        return 1

    return step


def parallel_step(market: str, **fields: Any) -> Step:
    env = auction_envs.parallel_env(market, **fields)
    env.reset(seed=0)
    random = np.random.default_rng(0)
    shapes = {agent: env.action_space(agent).shape for agent in env.agents}
    actions = itertools.cycle(
        [{agent: random.uniform(-1, 1, shape).astype(np.float32) for agent, shape in shapes.items()} for _ in range(31)]
    )

    def step() -> int:
        env.step(next(actions))
        if not env.agents:
            env.reset()
        return 1

    return step


def show(title: str, header: list[str], rows: list[list[str]]) -> None:
    lines = [header, ["---"] * len(header), *rows]
    print(f"\n### {title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)


def count(value: float) -> str:
    """Three significant digits."""
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.3g}"
