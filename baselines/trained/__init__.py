"""The shipped reference agents: one run folder per market and role, without its checkpoint."""

import functools
from pathlib import Path

from auction_envs.adapters.learned import Networks, read_actors
from auction_envs.core.actor import Actor

FOLDER = Path(__file__).parent


@functools.cache
def _actors(market: str) -> dict[str, Actor]:
    runs = sorted((FOLDER / market).iterdir())
    return {role: actor for run in runs for role, actor in read_actors(run, market).items()}


class Ppo(Networks):
    """PPO, trained in the default scenario against the default rivals. It plays without torch."""

    def __init__(self) -> None:
        super().__init__({})

    def reset(self) -> None:
        market_folder = type(self.market).__module__.split(".")[-2]
        self.actors = _actors(market_folder)
