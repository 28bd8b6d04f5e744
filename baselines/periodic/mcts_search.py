"""The tree search of MCTS-dyn-C2 (Chowdhury et al. 2018), for a buyer. A seller negates its prices."""

import math
from typing import Any, NamedTuple

import numpy as np

from auction_envs.core.arrays import Floats
from auction_envs.core.compiled import inlined, lean
from auction_envs.core.streams import normal_quantile, uniform
from auction_envs.markets.periodic.state import LEADS

PASS, RANKED = 0, 1  # the first two actions; those added during the search follow
_ADDED_AFTER = (0.05, 0.1, 0.2, 0.5)  # shares of the iterations
_ACTIONS = 2 + len(_ADDED_AFTER)
# An action at a node. `child` is the node that follows if it buys nothing, or 0 while there is none.
_EDGE = np.dtype([("cost", "f8"), ("visits", "i4"), ("child", "i4")])


class Outlook(NamedTuple):
    sigma: float  # of a clearing price around its prediction
    balancing: float  # the price of what is still missing after the last auction
    scale: float  # of costs in the selection rule


class Tree(NamedTuple):
    """Room for one search at a time."""

    edges: Any  # (iterations + 1, actions) of _EDGE; node 0 is the root, and `cost` is a sum over visits
    limits: Floats  # (leads, actions)
    chances: Floats  # (leads, actions) that the limit reaches the price
    path: Any  # (leads, 2) the nodes and actions of one iteration
    curiosity: Floats  # sqrt(2 ln(N + 1)) by N
    novelty: Floats  # 1 / sqrt(n) by n


def new_tree(iterations: int) -> Tree:
    counts = np.arange(iterations + 1.0)
    return Tree(
        np.zeros((iterations + 1, _ACTIONS), _EDGE),
        np.zeros((LEADS, _ACTIONS)),
        np.zeros((LEADS, _ACTIONS)),
        np.zeros((LEADS, 2), np.int64),
        np.sqrt(2.0 * np.log1p(counts)),
        np.maximum(counts, 1.0) ** -0.5,
    )


@lean
def _offer(tree: Tree, column: int, action: int, limit: float, mean: float, sigma: float) -> None:
    tree.limits[column, action] = limit
    tree.chances[column, action] = 0.5 * math.erfc((mean - limit) / (sigma * math.sqrt(2.0)))


@lean
def _offer_first_actions(tree: Tree, means: Floats, sigma: float) -> None:
    """Passing, and a bid that is bolder the fewer cheaper auctions remain."""
    for column in range(len(means)):
        rank = 0
        for later in range(column):
            rank += means[later] < means[column]
        _offer(tree, column, PASS, -math.inf, means[column], sigma)
        _offer(tree, column, RANKED, means[column] + max(1.5 - 0.5 * rank, -1.5) * sigma, means[column], sigma)


@inlined
def _clear_node(edges: Any, node: int) -> None:
    for action in range(_ACTIONS):
        edge = edges[node, action]
        edge.cost, edge.visits, edge.child = 0.0, 0, 0


@inlined
def _select(edges: Any, node: int, actions: int, curiosity: Floats, novelty: Floats, scale: float) -> int:
    """An unvisited action, or else the one with the highest 1 - cost / scale + sqrt(2 ln(N + 1) / n)."""
    visits = 0
    for action in range(actions):
        if edges[node, action].visits == 0:
            return action
        visits += edges[node, action].visits
    bonus, best, best_score = scale * curiosity[visits], 0, -math.inf
    for action in range(actions):
        root = novelty[edges[node, action].visits]
        score = (bonus - edges[node, action].cost * root) * root  # that rule times the scale, less a constant
        if score > best_score:
            best, best_score = action, score
    return best


@lean
def cheapest(edges: Any) -> tuple[int, float]:
    """The root's action with the lowest mean cost, and that cost."""
    best, best_cost = PASS, math.inf
    for action in range(_ACTIONS):
        edge = edges[0, action]
        if edge.visits and edge.cost / edge.visits < best_cost:
            best, best_cost = action, edge.cost / edge.visits
    return best, best_cost


@lean
def search(tree: Tree, means: Floats, outlook: Outlook, key: Any) -> float:
    """The limit for the auction at lead len(means), or -inf to pass. `means[j]` is the prediction for lead j + 1."""
    edges, chances, path = tree.edges, tree.chances, tree.path
    iterations, now = len(edges) - 1, len(means) - 1
    _offer_first_actions(tree, means, outlook.sigma)
    _clear_node(edges, 0)
    actions, nodes, draws = 2, 1, 0
    for iteration in range(iterations):
        if actions < _ACTIONS and iteration >= max(_ADDED_AFTER[actions - 2] * iterations, actions):
            for column in range(len(means)):
                _offer(tree, column, actions, cheapest(edges)[1], means[column], outlook.sigma)
            actions += 1
        node, depth, in_tree, cost = 0, 0, True, outlook.balancing
        for column in range(now, -1, -1):
            share = uniform(key, draws)  # the price's quantile
            draws += 1
            if in_tree:
                action = _select(edges, node, actions, tree.curiosity, tree.novelty, outlook.scale)
                path[depth, 0], path[depth, 1] = node, action
                depth += 1
            else:  # one draw gives both the rollout's action and, in what is left of it, the quantile
                action = int(share * actions)
                share = max(share * actions - action, 1e-16)
            if share <= chances[column, action]:
                cost = means[column] + outlook.sigma * normal_quantile(share)
                break
            if in_tree and column:
                edge = edges[node, action]
                in_tree = edge.visits > 0  # the rollout starts after an action's first visit
                if in_tree and edge.child == 0:
                    _clear_node(edges, nodes)
                    edge.child = nodes
                    nodes += 1
                node = edge.child
        for step in range(depth):
            edge = edges[path[step, 0], path[step, 1]]
            edge.cost += cost
            edge.visits += 1
    return tree.limits[now, cheapest(edges)[0]]
