"""Training, evaluation and the command line."""

from auction_envs.core.lazy import lazy_exports

__getattr__ = lazy_exports(__name__, make_vec_env="vec_env")
