"""A batch of episodes as a learner meets them. Gymnasium and Stable-Baselines3 both sit on this."""

import functools
import itertools
import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from auction_envs.adapters.entrants import Entrant, opponents_for
from auction_envs.adapters.table import Table, new_market, row_bytes
from auction_envs.core.arrays import Bools, Floats, Floats32, Keys
from auction_envs.core.errors import InputError, whole_number
from auction_envs.core.lazy import load
from auction_envs.core.limits import MAX_ROWS, check_batch
from auction_envs.core.registry import MarketSpec, market_spec
from auction_envs.core.scenario import Scenario
from auction_envs.core.scenario_file import ScenarioLike, load_scenario

Result = TypeVar("Result")


class Episodes:
    """Each learning seat of each game is one env, ordered by seat and then by game."""

    envs_per_game = 1  # for each learning seat
    staggered = False  # True if envs finish at different steps, and cannot wait a step to restart

    def __init__(
        self, spec: MarketSpec, scenario: Scenario, envs: int, seats: slice, lineup: Mapping[int, Entrant]
    ) -> None:
        """`envs` counts those of one seat."""
        self.games = -(-envs // self.envs_per_game)
        self.table = Table(spec, scenario, self.games, lineup)
        self.market = self.table.market
        self.seats = seats
        self.size = envs * (seats.stop - seats.start)
        self.agent = self.market.agents[seats.start]
        role = self.market.role_of(seats.start)
        self.observation_shape, self.action_shape = role.observation_shape, role.action_shape

    def reset(self, seeds: Keys | None = None) -> Floats32:
        """New games, one per seed. Without seeds, the next episode of the last ones."""
        self.table.reset(seeds)
        return self._observe()

    def restart(self) -> Floats32:
        """All observations, once the envs that have just finished have begun again."""
        return self.reset()

    def step(self, actions: Floats) -> tuple[Floats32, Floats, Bools]:
        """Observations, rewards and done flags for checked actions."""
        market = self.market
        self.table.check_running()
        actions = actions.reshape(-1, self.games, *self.action_shape)
        market.submit(self.seats, market.decode(market.view(self.seats), actions))
        self.table.step()
        done = np.ones(self.size, np.bool_) if market.over else np.zeros(self.size, np.bool_)
        return self._observe(), market.rewards[self.seats].flatten(), done

    def measures(self) -> Floats:
        """A fresh (measures, envs) array."""
        seats = self.seats.stop - self.seats.start
        return self.market.measures.copy() if seats == 1 else np.tile(self.market.measures, seats)

    def potential(self) -> Floats | None:
        potential = self.market.potential(self.seats)
        return None if potential is None else potential.flatten()

    def _observe(self) -> Floats32:
        return self.market.observe(self.market.view(self.seats)).reshape(self.size, *self.observation_shape)


@functools.cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Keyed by process, because a forked child inherits the pool but not its threads."""
    return ThreadPoolExecutor(threads)


class ThreadedEpisodes(Episodes):
    """One seat's batch in several parts, each on its own thread. Rows are independent, so results agree."""

    def __init__(self, parts: list[Episodes]) -> None:
        vars(self).update(vars(parts[0]))  # shapes, names, and the first game for rendering
        self.parts = parts
        self.staggered = parts[0].staggered
        self.games = sum(part.games for part in parts)
        self.size = sum(part.size for part in parts)

    def _each(self, call: Callable[..., Result], *arguments: Any) -> list[Result]:
        return list(_pool(len(self.parts), os.getpid()).map(call, self.parts, *arguments))

    def reset(self, seeds: Keys | None = None) -> Floats32:
        cuts = list(itertools.accumulate(part.games for part in self.parts[:-1]))
        shares = [None] * len(self.parts) if seeds is None else np.split(seeds, cuts)
        return np.concatenate(self._each(lambda part, share: part.reset(share), shares))

    def restart(self) -> Floats32:
        return np.concatenate(self._each(lambda part: part.restart()))

    def step(self, actions: Floats) -> tuple[Floats32, Floats, Bools]:
        shares = np.split(actions, list(itertools.accumulate(part.size for part in self.parts[:-1])))
        results = self._each(lambda part, share: part.step(share), shares)
        observations, rewards, done = (np.concatenate(pieces) for pieces in zip(*results, strict=True))
        return observations, rewards, done

    def measures(self) -> Floats:
        return np.concatenate([part.measures() for part in self.parts], axis=1)

    def potential(self) -> Floats | None:
        potentials = [potential for part in self.parts if (potential := part.potential()) is not None]
        return np.concatenate(potentials) if potentials else None


def episodes_class(spec: MarketSpec, short: bool) -> type[Episodes]:
    if short and not spec.short_episodes:
        raise InputError(f"{spec.name} has no view with short episodes. Leave out `short`.")
    return load(spec.short_episodes) if short else Episodes


def open_episodes(
    market: str,
    envs: int,
    scenario: ScenarioLike,
    fields: dict[str, Any],
    *,
    seat: str | None,
    opponents: Any,
    short: bool,
    threads: int = 1,
) -> Episodes:
    """One seat's episodes, from the arguments that users give to the adapters."""
    spec = market_spec(market)
    envs = whole_number("num_envs", envs, 1, MAX_ROWS)
    threads = whole_number("threads", threads, 1, 256)
    parameters = load_scenario(market, scenario, **fields)
    sample = new_market(spec, parameters)
    index = sample.seat_of(seat)
    seats = slice(index, index + 1)
    lineup = opponents_for(spec, sample, [index], opponents)
    kind = episodes_class(spec, short)
    games = -(-envs // kind.envs_per_game)
    if min(threads, games) == 1:
        return kind(spec, parameters, envs, seats, lineup)
    check_batch(games, row_bytes(spec, parameters, {}))
    share = -(-games // threads) * kind.envs_per_game
    sizes = [min(share, envs - first) for first in range(0, envs, share)]
    return ThreadedEpisodes([kind(spec, parameters, size, seats, lineup) for size in sizes])
