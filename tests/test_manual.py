"""The examples and the docs' code work as written."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])


def blocks(page):
    return re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text())


def run(tmp_path, *arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_python_blocks(page, tmp_path):
    code = "\n".join(blocks(page))
    if re.search(r"stable_baselines3|\btrain\(|make_vec_env", code):
        pytest.importorskip("stable_baselines3")
    (tmp_path / "page.py").write_text(code)
    run(tmp_path, "page.py")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", file.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(
    ("example", "needs", "printed"),
    [
        ("own_strategy.py", "auction_envs", r"\d=? +Patient +-\d"),
        ("own_market.py", "auction_envs", r"1 +equilibrium +0\.0[78]"),
        ("plain_sb3.py", "stable_baselines3", r"1 +mine +0\.04"),
        ("with_torchrl.py", "torchrl", r"mean seller's return: -?\d"),
    ],
)
def test_examples(tmp_path, example, needs, printed):
    pytest.importorskip(needs)
    assert re.search(printed, run(tmp_path, ROOT / "examples" / example))
