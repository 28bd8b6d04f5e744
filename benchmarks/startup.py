"""How long a fresh process takes to import, to answer --help, and to take its first step."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import duration, show

import auction_envs
from auction_envs.core.registry import market_spec

FIRST_STEP = """
import time, gymnasium, auction_envs
began = time.perf_counter()
env = gymnasium.make({env_id!r})
env.reset(seed=0)
env.step(env.action_space.sample())
print(time.perf_counter() - began)
"""
STARTS = {
    "`import gymnasium, pettingzoo`": ["-c", "import gymnasium, pettingzoo"],
    "`import auction_envs`": ["-c", "import auction_envs"],
    "`auction-envs --help`": ["-m", "auction_envs.training.cli", "--help"],
}


def seconds(arguments: list[str]) -> float:
    return duration(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True))


def read_only_install(folder: Path) -> None:
    """A copy where nothing can be cached. Root ignores permissions, so a file blocks each __pycache__."""
    source = Path(auction_envs.__file__).parent
    shutil.copytree(source, folder / "auction_envs", ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(folder.rglob("__init__.py")):
        package.with_name("__pycache__").touch()


def report() -> None:
    rounds = [{name: seconds(arguments) for name, arguments in STARTS.items()} for _ in range(9)]
    rows = [[name, f"{statistics.median(each[name] for each in rounds):.2f}"] for name in STARTS]
    show("Starting", ["what", "seconds"], rows)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        read_only_install(Path(folder))
        for market in auction_envs.market_names():
            command = [sys.executable, "-c", FIRST_STEP.format(env_id=market_spec(market).env_id)]
            environment = {**os.environ, "XDG_CACHE_HOME": str(Path(folder, f"cache-{market}"))}
            cold, *warm = (float(subprocess.check_output(command, cwd=folder, env=environment)) for _ in range(4))
            rows.append([market, f"{cold:.1f}", f"{statistics.median(warm):.2f}"])
    show("First step, from a read-only install", ["market", "compiling (s)", "from the cache (s)"], rows)
