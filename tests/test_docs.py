import dataclasses
import re
import shlex
from pathlib import Path

import pytest

from rtmonitor import Alarm, Beat, Relabel, Status
from rtmonitor.cli.main import COMMANDS, _parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_the_api_example_prints_what_it_says(capsys):
    page = ROOT / "docs" / "api.md"
    exec(blocks(page, "python")[0], {})
    assert capsys.readouterr().out == blocks(page, "text")[0]


@pytest.mark.parametrize("kind", [Alarm, Beat, Relabel, Status])
def test_every_field_is_documented(kind):
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    table = re.search(rf"^\| `{kind.__name__}`.*?\n\n", page, re.DOTALL | re.MULTILINE)[0]
    assert all(f"`{field.name}`" in table for field in dataclasses.fields(kind))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_shows_real_commands_and_ci_runs_its_tests():
    lines = "".join(blocks(ROOT / "README.md", "sh")).splitlines()
    commands = [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith("rtmonitor ")
    ]
    assert {words[0] for words in commands} <= set(COMMANDS)
    for words in commands:
        _parser(words[0]).parse_args(words)
    tests = next(line for line in lines if "pytest" in line).partition(".venv/bin/pytest")[2]
    assert f"\npytest{tests}\n" in (ROOT / ".ci" / "run").read_text()
