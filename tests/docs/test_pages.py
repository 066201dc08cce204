"""The manual against itself, and against the product."""

import re
import runpy
import tomllib
from collections import Counter

import pytest
from typer.main import get_command

from tests.support.manual import PAGES, blocks, prose
from tests.support.runs import ROOT
from trajrecon.cli.main import app
from trajrecon.core.settings import Settings

DOCS = ROOT / "docs"


def anchors(page):
    """As GitHub makes them."""
    found = []
    for heading in re.findall(r"^#+ (.*)", prose(page), re.M):
        plain = anchor = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
        while anchor in found:
            anchor = f"{plain}-{int(anchor[len(plain) + 1 :] or 0) + 1}"
        found.append(anchor)
    return found


def links(page):
    """The file and the anchor of each relative link."""
    targets = (target for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if "://" not in target)
    return [((page.parent / f).resolve() if f else page, a) for f, _, a in (t.partition("#") for t in targets)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_resolves(page):
    broken = [f"{to.name}#{at}" for to, at in links(page) if not to.exists() or (at and at not in anchors(to))]
    assert not broken


def test_the_readme_leads_to_every_page():
    assert not {page.resolve() for page in PAGES[1:]} - {to for to, _ in links(PAGES[0])}


def test_every_command_and_flag_is_described():
    program, listed = get_command(app), prose(DOCS / "commands.md")
    for name, command in program.commands.items():
        row = re.search(rf"^\| `{name}[ `].*", listed, re.M)
        assert row, f"docs/commands.md has no row for {name}"
        pages = [(DOCS / file).read_text(encoding="utf-8") for file in re.findall(r"\]\(([\w-]+\.md)", row[0])]
        described = set(re.findall(r"--[\w-]+", "\n".join([listed, *pages])))
        flags = {flag for each in (*program.params, *command.params) for flag in each.opts if flag.startswith("--")}
        assert not flags - described, name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_that_a_page_shows_exist(page):
    commands, shown = get_command(app).commands, "".join(blocks(page, "sh")).replace("\\\n", "")
    for name, rest in re.findall(r"^trajrecon ([a-z][\w-]*)([^#\n]*)", shown, re.M):
        assert set(re.findall(r" (--[\w-]+)", rest)) <= {flag for each in commands[name].params for flag in each.opts}


def test_the_extras_and_the_layers_are_those_of_the_project():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert all(f"`{extra}`" in prose(DOCS / "commands.md") for extra in project["project"]["optional-dependencies"])
    layers = " | ".join(project["tool"]["importlinter"]["contracts"][0]["layers"]).split(" | ")
    named = re.findall(r"\*\*`(\w+)`\*\*", prose(DOCS / "development.md"))
    assert sorted(named) == sorted(set(layers) - {"models"})


def test_no_folder_has_more_than_25_modules():
    assert max(Counter(path.parent for path in (ROOT / "trajrecon").rglob("*.py")).values()) <= 25


def test_the_page_of_findings_is_up_to_date():
    written = runpy.run_path(str(ROOT / "scripts" / "write_reference.py"))["findings"]()
    assert (DOCS / "findings.md").read_text(encoding="utf-8") == written, "run scripts/write_reference.py"


@pytest.fixture(scope="module")
def reference():
    return runpy.run_path(str(ROOT / "scripts" / "write_reference.py"))["reference"]()


def test_the_reference_is_up_to_date(reference):
    assert (DOCS / "reference.md").read_text(encoding="utf-8") == reference, "run scripts/write_reference.py"


def test_the_reference_has_the_keys_of_every_model(reference):
    def below(model):
        return [each for child in model.__subclasses__() for each in (child, *below(child))]

    listed = {word for key in re.findall(r"\| `([\w.<>\[\]]+)` (?=\|)", reference) for word in re.findall(r"\w+", key)}
    for model in below(Settings):
        if model.__module__.startswith("trajrecon.") and not model.__name__.startswith("_"):
            assert {field.alias or name for name, field in model.model_fields.items()} <= listed, model
    assert "| `min_step` | `s`, ≥ 0 | 0.02 s |" in reference
    assert "| `noise.gyro` | 3 of `rad/sqrt(s)`, ≥ 0 | required |" in reference
