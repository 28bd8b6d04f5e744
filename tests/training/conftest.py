import json
import sys
from types import SimpleNamespace

import pytest

from auction_envs.training.cli import main


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs the command in this process."""

    def run(command, *more):
        monkeypatch.setattr(sys, "argv", ["auction-envs", *command.split(), *map(str, more)])
        monkeypatch.setattr(sys, "path", sys.path.copy())
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code or 0, out=out, err=err, json=lambda: json.loads(out))

    return run


@pytest.fixture(scope="session")
def quick():
    """Training settings that take a second."""
    pytest.importorskip("stable_baselines3")
    return {"steps": 1024, "envs": 16, "n_steps": 4, "net_arch": [8]}


@pytest.fixture(scope="session")
def seller_run(tmp_path_factory, quick):
    from auction_envs.training import train

    return train("sealed", tmp_path_factory.mktemp("runs") / "seller", seat="seller", tune=quick)
