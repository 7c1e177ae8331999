import re
from pathlib import Path

import pytest

from serving import Server

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a page's examples in order, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setenv("GREENTAB_CACHE", str(tmp_path / "cache"))

    def run(page, sources):
        names = {}
        for number, source in enumerate(sources, 1):
            exec(compile(source, f"{page.name}, example {number}", "exec"), names)

    return run


@pytest.mark.parametrize("page", [p for p in PAGES if examples(p) and p != TUTORIAL], ids=lambda page: page.name)
def test_examples_run(page, run):
    run(page, examples(page))


def test_the_tutorial_runs_and_draws_its_pictures(run, tmp_path):
    for name, text in re.findall(
        r"Save \w+ (?:one )?as `(.+?)`:\n\n```\w+\n(.*?)```", TUTORIAL.read_text("utf-8"), re.S
    ):
        (tmp_path / name).write_text(text)
    with Server(tmp_path / "service") as server:
        run(TUTORIAL, [source.replace("http://127.0.0.1:8000", server.url) for source in examples(TUTORIAL)])
    assert {path.name for path in tmp_path.glob("*.png")} == {path.name for path in TUTORIAL.with_suffix("").iterdir()}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = [target for target in re.findall(r"\]\(([^)#]+)", text) if "://" not in target]
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == ["index.md"]
