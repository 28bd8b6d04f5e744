"""A slow reference for the recursion: one player at a time, with the whole matrix Psi and the constants M."""

from types import SimpleNamespace

import numpy as np
import pytest

from auction_envs.markets.cournot.game import game_of


def _reference(scenario, payment=lambda half: half + half.T, others_k=False):
    game, steps = game_of(scenario), scenario.horizon
    n, z = game.impact.shape
    a, b, s, c, e = game.slope, game.intercept, game.side, game.drift, np.eye(z)[game.zone]
    A, B, W = game.persistence * np.eye(z), game.impact.T, game.noise**2 * np.eye(z)
    K, P, M = [game.terminal_weight * np.eye(z)] * n, [np.zeros(z)] * n, [0.0] * n
    gains, offsets, curvatures = [], [], []
    for _ in range(steps):
        psi = np.diag(a) + [[B[:, i] @ K[j if others_k else i] @ B[:, j] for j in range(n)] for i in range(n)]
        L = -np.linalg.solve(psi, [B[:, i] @ K[i] @ A + s[i] * e[i] for i in range(n)])
        phi = -np.linalg.solve(psi, [B[:, i] @ (K[i] @ c + P[i]) - s[i] * b[i] for i in range(n)])
        F, f = A + B @ L, c + B @ phi
        for i in range(n):
            M[i] += a[i] * phi[i] ** 2 / 2 - s[i] * b[i] * phi[i] + f @ K[i] @ f / 2 + P[i] @ f + np.trace(K[i] @ W) / 2
            P[i] = a[i] * phi[i] * L[i] + s[i] * (phi[i] * e[i] - b[i] * L[i]) + F.T @ (K[i] @ f + P[i])
            K[i] = a[i] * np.outer(L[i], L[i]) + s[i] * payment(np.outer(e[i], L[i])) + F.T @ K[i] @ F
        gains.insert(0, L)
        offsets.insert(0, phi)
        curvatures.insert(0, np.diag(psi))
    x = game.initial_price
    return SimpleNamespace(
        gains=np.array(gains),
        offsets=np.array(offsets),
        curvatures=np.array(curvatures),
        profits=np.array([-(x @ K[i] @ x / 2 + P[i] @ x + M[i]) for i in range(n)]),
    )


@pytest.fixture(scope="session")
def reference():
    return _reference
