"""Grids from PYPOWER's cases, in the DC approximation."""

import functools
import importlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from pypower.idx_brch import BR_X, F_BUS, RATE_A, T_BUS, TAP
from pypower.idx_bus import BUS_AREA, BUS_I, GS, PD
from pypower.idx_gen import GEN_BUS, PMAX

from auction_envs.core.arrays import Floats, Ints
from auction_envs.core.errors import InputError, unknown

# PYPOWER's cases are Python files, and its own loader executes any path. Only these names are ever imported.
CASES = (
    "case4gs", "case6ww", "case9", "case9Q", "case9target", "case14", "case24_ieee_rts",
    "case30", "case30Q", "case30pwl", "case39", "case57", "case118", "case300",
)  # fmt: skip


class Grid(NamedTuple):
    """Buses are indexed from 0, in the case's order."""

    bus_numbers: Ints  # (buses,) as the case names them
    bus_zone: Ints  # (buses,) the case's areas, from 0
    base_load: Floats  # (buses,) MW
    zone_weight: Floats  # (buses,) share of its zone's base load
    line_ends: Ints  # (lines, 2) flow is positive from the first bus to the second
    line_limit: Floats  # (lines,) MW
    shift_factors: Floats  # (lines, buses) the PTDF: flow per MW put in at a bus and taken out at bus 0
    zones: int


def read_case(name: str) -> dict[str, Any]:
    """A fresh copy of a case's tables. Buses are renumbered from 0; "numbers" holds their old names."""
    if name not in CASES:
        raise unknown("PYPOWER case", name, CASES)
    given = getattr(importlib.import_module(f"pypower.{name}"), name)()
    bus, gen, branch = (np.array(given[table], dtype=float) for table in ("bus", "gen", "branch"))
    numbers = bus[:, BUS_I].astype(np.int64)
    index = np.zeros(numbers.max() + 1)
    index[numbers] = np.arange(len(numbers))
    for table, column in ((bus, BUS_I), (gen, GEN_BUS), (branch, F_BUS), (branch, T_BUS)):
        table[:, column] = index[table[:, column].astype(np.int64)]
    # Both touch case300 only. With a negative load, some bids would have no feasible dispatch.
    bus[:, PD], bus[:, GS] = np.maximum(bus[:, PD] + bus[:, GS], 0.0), 0.0
    return {"version": "2", "baseMVA": given["baseMVA"], "bus": bus, "gen": gen, "branch": branch, "numbers": numbers}


@functools.cache
def _stock_grid(name: str) -> Grid:
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    case = read_case(name)
    bus, branch = case["bus"], case["branch"]
    ends = np.ascontiguousarray(branch[:, [F_BUS, T_BUS]], dtype=np.int64)
    incidence = np.eye(len(bus))[ends[:, 0]] - np.eye(len(bus))[ends[:, 1]]
    reactance = branch[:, BR_X] * np.where(branch[:, TAP] == 0, 1.0, branch[:, TAP])
    flow_per_angle = incidence[:, 1:] / reactance[:, None]
    susceptance = csc_array(csc_array(incidence[:, 1:].T) @ csc_array(flow_per_angle))
    factors = np.zeros_like(incidence)
    factors[:, 1:] = splu(susceptance).solve(flow_per_angle.T).T
    factors[np.abs(factors) < 1e-11] = 0.0
    areas, zone = np.unique(bus[:, BUS_AREA], return_inverse=True)
    load = bus[:, PD].copy()
    weight = load / np.bincount(zone, load)[zone]
    return Grid(
        case["numbers"], zone.astype(np.int64), load, weight, ends, branch[:, RATE_A].copy(), factors, len(areas)
    )


def build_grid(name: str, rating_scale: float, line_limits: Iterable[tuple[int, int, float]]) -> Grid:
    """A case's grid, in fresh arrays, with its ratings scaled and then some of them replaced."""
    grid = Grid._make(part.copy() if isinstance(part, np.ndarray) else part for part in _stock_grid(name))
    grid.line_limit[:] *= rating_scale
    named_ends = np.sort(grid.bus_numbers[grid.line_ends])
    for one, other, limit in line_limits:
        lines = (named_ends == sorted((one, other))).all(axis=1)
        if not lines.any():
            neighbours = sorted(set(named_ends[(named_ends == one).any(axis=1)].ravel().tolist()) - {one})
            remedy = f"Bus {one} has lines to {neighbours}" if neighbours else f"It has no bus {one}"
            raise InputError(f"{name} has no line from bus {one} to bus {other}. {remedy}; mend line_limits.")
        grid.line_limit[lines] = limit
    return grid


@functools.cache
def stock_generators(name: str) -> tuple[tuple[int, ...], tuple[float, ...]]:
    """The bus indices and capacities (MW) of a case's generators, without those that make no real power."""
    gen = read_case(name)["gen"]
    gen = gen[gen[:, PMAX] > 0]
    return tuple(gen[:, GEN_BUS].astype(int).tolist()), tuple(gen[:, PMAX].tolist())
