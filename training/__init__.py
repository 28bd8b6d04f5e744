"""Training, evaluation and the command line. Only what trains needs the `train` extra."""

from typing import TYPE_CHECKING

from auction_envs.core.lazy import lazy_exports

if TYPE_CHECKING:
    from auction_envs.training.evaluation import evaluate
    from auction_envs.training.exploitability import exploit
    from auction_envs.training.results import Result, load_result
    from auction_envs.training.sweeps import sweep
    from auction_envs.training.tournaments import tournament
    from auction_envs.training.trainer import load_model, train
    from auction_envs.training.vec_env import make_vec_env

__all__ = ["Result", "evaluate", "exploit", "load_model", "load_result", "make_vec_env", "sweep", "tournament", "train"]

__getattr__ = lazy_exports(
    __name__,
    Result="results",
    evaluate="evaluation",
    exploit="exploitability",
    load_model="trainer",
    load_result="results",
    make_vec_env="vec_env",
    sweep="sweeps",
    tournament="tournaments",
    train="trainer",
)
