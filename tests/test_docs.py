"""The manual's examples run, its links lead somewhere, and its figures are the recorded ones."""

import json
import re
from pathlib import Path

import pytest

from mmemq_bench.catalog import BUILT_IN, entrants
from mmemq_bench.leaderboard import load_board
from mmemq_bench.leaderboard.cells import OVERALL, cell
from mmemq_bench.reports.reference import reference_bundles

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("leaderboard/*.md")]
AVAILABLE = [name for name, built_in in BUILT_IN.items() if not built_in.missing()]


def snippets(page):
    """Those fenced as `python`. One fenced as `py` needs a cluster, and is not run."""
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def short(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", list(filter(snippets, PAGES)), ids=short)
def test_a_pages_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    exec(compile("\n".join(snippets(page)), page, "exec"), names)
    assert len(names) > 2


@pytest.mark.parametrize("page", PAGES, ids=short)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", [name for name in AVAILABLE if name != "random"])
def test_the_defaults_are_the_winners_of_equal_searches(name):
    search = json.loads((ROOT / "tuning" / f"{name}.json").read_text())
    [entrant] = entrants(name)
    assert entrant.values == search["fixed"] | search["winner"]["settings"]
    assert (search["budget"], search["seeds"], search["steps"]) == (16, [1000], 3_000_000)


@pytest.mark.parametrize("name", AVAILABLE)
def test_the_shipped_scores_are_the_leaderboards_and_those_of_the_defaults(name):
    submitted = ROOT / "leaderboard/submissions" / name / "results.json"
    assert reference_bundles()[name].text() == submitted.read_text()
    assert reference_bundles()[name].config == entrants(name)[0].values


def test_the_readmes_table_is_the_leaderboards():
    readme = (ROOT / "README.md").read_text("utf-8")
    for entry in load_board(ROOT / "leaderboard/submissions").entries:
        if entry.name in BUILT_IN:
            scores = " | ".join(cell(column, entry.overall).text for column in OVERALL)
            assert f"| `{entry.name}` | {entry.track} | {scores} |" in readme
