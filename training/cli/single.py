"""`auction-envs run`, `train` and `reproduce`"""

import math
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from auction_envs.core.errors import InputError, whole_number
from auction_envs.core.lazy import load
from auction_envs.core.registry import market_spec
from auction_envs.training import folders
from auction_envs.training.cli import options
from auction_envs.training.console import notes


def run(
    market: options.Market,
    policy: Annotated[str | None, Option(help=f"Who plays the seat: one of the {options.POLICY_HELP}.")] = None,
    seat: options.Seat = None,
    opponents: options.Opponents = None,
    scenario: options.Scenario = None,
    fields: options.Set = None,
    seed: options.Seed = 0,
    plot: Annotated[Path | None, Option(help="Where to save the picture. Default: under results/.")] = None,
    as_json: options.Json = False,
) -> None:
    """Play one game, print every seat's score and save a plot."""
    from auction_envs.adapters.entrants import entrant, opponents_for
    from auction_envs.adapters.rendering import Renderer
    from auction_envs.adapters.table import Table as Game
    from auction_envs.adapters.table import new_market
    from auction_envs.training.games import game_seeds, play
    from auction_envs.training.tables import Table, number, render

    spec = market_spec(market)
    parameters = options.scenario_from(market, scenario, fields, policy).for_evaluation()
    sample = new_market(spec, parameters)
    lineup = {}
    if policy is not None:
        player = entrant(spec, policy)
        lineup[sample.seat_of(seat or next((role for role in sample.roles if player.plays(role)), None))] = player
    elif seat is not None:
        raise InputError("--seat says where --policy plays. Give a policy too.")
    lineup |= opponents_for(spec, sample, lineup, options.opponents_from(opponents))
    renderers: list[Renderer] = []

    def watch(game: Game) -> None:
        if not renderers:
            renderers.append(Renderer(game, "rgb_array"))
        renderers[0].record()

    outcome = play(spec, parameters, lineup, game_seeds(seed, 1), watch)
    plot = plot or folders.unused(Path("results", f"{market}-run.png"))
    plot.parent.mkdir(parents=True, exist_ok=True)
    renderers[0].figure().savefig(plot)
    scores = outcome.scores[:, 0].tolist()
    measures = {name: None if math.isnan(value) else float(value) for name, (value,) in outcome.measures.items()}
    rows = [(agent, lineup[index].name, scores[index]) for index, agent in enumerate(sample.agents)]
    if as_json:
        seats = [dict(zip(("agent", "policy", "score"), row, strict=True)) for row in rows]
        options.print_json({"market": market, "seed": seed, "rows": seats, "measures": measures, "plot": str(plot)})
        return
    cells = [[agent, name, number(score)] for agent, name, score in rows]
    print(render(Table(f"{market}: {spec.score}", ["agent", "policy", "score"], cells, 2)))
    print("\n" + ", ".join(f"{name} {number(value)}" for name, value in measures.items()))
    notes.print(f"Plot: {plot}")


def train(
    market: options.Market,
    algorithm: Annotated[str | None, Option(help="ppo (the default), sac, td3 or a2c.")] = None,
    steps: Annotated[int | None, Option(help="Env steps. The default depends on the market.")] = None,
    seat: options.Seat = None,
    opponents: options.Opponents = None,
    mixture: Annotated[str | None, Option(help="Draw each rival of each game from these policies.")] = None,
    self_play: Annotated[bool, Option("--self-play", help="Train one shared policy for each role.")] = False,
    tune: Annotated[list[str] | None, Option(metavar="SETTING=VALUE", help="Override a training setting.")] = None,
    scenario: options.Scenario = None,
    fields: options.Set = None,
    seed: Annotated[int | None, Option(help="The training seed. Default: 0.")] = None,
    out: options.Out = None,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Train a bidder with Stable-Baselines3 and write a run folder."""
    market_spec(market)
    parameters = options.scenario_from(market, scenario, fields) if scenario or fields else None
    from auction_envs.core.runs import read_run
    from auction_envs.training import trainer

    try:
        folder = trainer.train(
            market,
            out,
            scenario=parameters,
            algorithm=algorithm and algorithm.lower(),
            steps=steps,
            seed=seed,
            seat=seat,
            opponents=options.opponents_from(opponents),
            mixture=mixture,
            self_play=self_play,
            tune=options.assignments("--tune", tune),
            resume=resume,
            overwrite=overwrite,
            progress=True,
            command=options.command_line(),
        )
    except KeyboardInterrupt:
        notes.print("Interrupted. To go on from the last save, repeat the command with --resume.")
        raise typer.Exit(130) from None
    record = read_run(folder, market)
    if as_json:
        options.print_json({"run": str(folder), **{key: record[key] for key in ("roles", "steps_done", "seconds")}})
    else:
        print(f"Trained for {record['steps_done']:,} steps in {record['seconds']:.0f} s: {folder}")
        name = f"./{folder}" if len(folder.parts) == 1 else folder  # never mistaken for a baseline
        notes.print(f"Score it with: auction-envs evaluate {market} --policies {name},BASELINE")


def reproduce(
    market: options.Market,
    quick: Annotated[bool, Option("--quick", help="Fewer games: a check that it runs, not a result.")] = False,
    seed: options.Seed = 0,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Compute the paper's tables and figures, and put its claims beside our values."""
    import shutil

    from auction_envs.core.files import write_json
    from auction_envs.training.provenance import versions
    from auction_envs.training.results import RESULT_FORMAT
    from auction_envs.training.tables import Table, render

    spec = market_spec(market)
    if spec.reproduce is None:
        raise InputError(f"{market} has no paper to reproduce.")
    whole_number("seed", seed, 0, 2**32 - 1)
    folder = out or folders.unused(Path("results", f"{market}-reproduce"))
    folders.claim(folder, "claims.json", ["figure_*.png", "table_*"], overwrite, resumable=False)
    record = {"format": RESULT_FORMAT, "market": market, "seed": seed, "quick": quick, "versions": versions()}
    write_json(folder / "claims.json", record)  # marks the folder as ours, should the work be interrupted
    claims = load(spec.reproduce)(folder, seed, quick)
    rows = [{**claim._asdict(), "reproduced": bool(claim.reproduced)} for claim in claims]
    figures = sorted(str(file) for file in folder.glob("*.png"))
    write_json(folder / "claims.json", record | {"rows": rows, "figures": figures})
    if as_json:
        options.print_json(record | {"rows": rows, "figures": figures})
        return
    cells = [[*map(str, claim[:4]), "yes" if claim.reproduced else "NO"] for claim in claims]
    header = ["source", "claim", "printed", "ours", "reproduced"]
    print(render(Table("", header, cells, len(header)), shutil.get_terminal_size((160, 0)).columns))
    notes.print(f"Figures and claims.json: {folder}")
