"""How speed and memory change with the batch, the agents, the horizon, the file and the threads."""

import gc
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from timing import count, market_step, median_rates, show

import auction_envs
from auction_envs.training.games import play_named

BATCHES = (1, 24, 384, 1536, 24_576)


def batches() -> None:
    rows = []
    for market in auction_envs.market_names():
        sizes = BATCHES[:3] if market == "network" else BATCHES
        rates = [count(median_rates(market_step(market, size), seconds=0.05)[0]) for size in sizes]
        rows.append([market, *rates, *["-"] * (len(BATCHES) - len(sizes))])
    show("Steps per second by batch size", ["market", *(f"{size:,}" for size in BATCHES)], rows)


def threads() -> None:
    rows = []
    for market in auction_envs.market_names():
        size = {"network": 384, "sealed": 196_608}.get(market, 24_576)
        one, two = median_rates(*(market_step(market, size, threads=number) for number in (1, 2)))
        rows.append([market, f"{size:,}", f"{two / one:.2f}"])
    show("Two threads", ["market", "rows", "speed-up"], rows)


def cost(work: Callable[[], object]) -> np.ndarray:
    """Median seconds, and peak bytes allocated."""
    times = []
    for _ in range(4):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([np.median(times[1:]), peak])


def growth(usual: Callable[[], object], tenfold: Callable[[], object]) -> list[str]:
    return [f"{ratio:.1f}" for ratio in cost(tenfold) / cost(usual)]


def games(market: str, number: int, **fields: object) -> Callable[[], object]:
    scenario = auction_envs.load_scenario(market, **fields)
    return lambda: play_named(market, scenario, None, number)


def tenfold_agents(market: str) -> dict[str, object]:
    """Counts go up tenfold, and lists with one entry per player are repeated."""
    usual = auction_envs.load_scenario(market).model_dump()
    counts = ("brokers", "buyers", "sellers", "generators", "lses")
    per_player = [name for name in usual if name.startswith(("generator_", "lse_")) and isinstance(usual[name], tuple)]
    return {name: usual[name] * 10 for name in [*counts, *per_player] if name in usual}


def sizes() -> None:
    rows = []
    for market in auction_envs.market_names():
        number = {"periodic": 8, "network": 8, "sealed": 20_000, "shortfall": 5000}.get(market, 500)
        usual = auction_envs.load_scenario(market).model_dump()
        horizon = {name: usual[name] * 10 for name in ("hours", "rounds", "horizon") if name in usual}
        for what, fields in (("agents", tenfold_agents(market)), ("horizon", horizon)):
            if fields:
                rows.append([f"{market}: {what}", *growth(games(market, number), games(market, number, **fields))])
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("year.csv", "decade.csv")]
        for file, hours in zip(files, (8760, 87_600), strict=True):
            pd.Series(np.arange(hours) / 8, pd.date_range("2010", periods=hours, freq="h", tz="UTC")).to_csv(file)
        rows.append(["`read_series`: hours", *growth(*(lambda f=file: auction_envs.read_series(f) for file in files))])
    show("At ten times the usual size", ["what", "time", "peak memory"], rows)


def memory() -> None:
    rows = []
    for market in auction_envs.market_names():
        step, steps, resident = market_step(market, 96), 0, []
        for mark in (100_000, 1_100_000):
            while steps < mark:
                steps += step()
            gc.collect()
            resident.append(psutil.Process().memory_info().rss / 2**20)
        rows.append([market, f"{resident[1] - resident[0]:+.1f}"])
    show("Memory over a million steps", ["market", "growth (MiB)"], rows)
