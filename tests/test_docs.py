"""The manual's examples print what it shows, its links work, and its references are whole."""

import re
from argparse import ArgumentParser

import pytest

import femrel as fr
import structures
from femrel.cli.main import COMMANDS
from validation.examples import BLOCK, DOCS, PAGES, missing_programs, run_page

MARKDOWN = [page for page in PAGES if page.suffix == ".md"]


def name_of(page):
    return page.relative_to(DOCS.parent).as_posix()


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_examples_print_what_the_page_shows(page, tmp_path):
    if missing := missing_programs(page):
        pytest.skip(f"needs {missing[0]}")
    outputs, _ = run_page(page, tmp_path)
    differences = "\n".join(printed.difference for printed in outputs if not printed.agrees)
    advice = f"if the change is meant: python -m validation.examples --rewrite {name_of(page)}"
    assert not differences, f"{differences}\n{advice}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", MARKDOWN, ids=name_of)
def test_the_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^):]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize("module", [fr, fr.plots, structures], ids=lambda module: module.__name__)
def test_the_api_reference_lists_every_public_name(module):
    listed = (DOCS / "api.rst").read_text("utf-8").split()
    names = set(module.__all__) - {"plots"}
    assert not {name for name in names if f"~{module.__name__}.{name}" not in listed}


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)
def test_the_command_reference_lists_every_flag(command):
    parser = ArgumentParser(add_help=False)
    command.add_arguments(parser)
    page = (DOCS / "commands.md").read_text("utf-8")
    assert f"femrel {command.name}" in page
    assert set(re.findall(r"--[\w-]+", parser.format_usage())) <= set(re.findall(r"--[\w-]+", page))
