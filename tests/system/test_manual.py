"""The README and the manual: their examples run, their commands exist, and their links lead on.

Blocks of `sh` and `python` run in a copy of the demo's network. On a page with a line
`<!-- examples: NETWORK FOLDER -->` they run in that real network, beside that folder's files.
"""

import re
import shlex
import shutil

import pytest
import typer.main

from stubble.cli.app import build_app
from tests.support import ROOT, shared, stubble

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
# Its examples change the host, so test_seams.py runs them in a copy.
EXTENDING, ITS_COMMAND = ROOT / "docs/extending.md", "wet-days"
COMMANDS = typer.main.get_command(build_app())


def name(page):
    return str(page.relative_to(ROOT))


def commands_in(text):
    lines = (line.strip().removeprefix("$ ") for line in text.replace("\\\n", "").splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("stubble ")]


def examples(page):
    """Each is Python's text, or a command's arguments."""
    found = []
    for language, text in BLOCK.findall(page.read_text()):
        found += {"python": [text], "sh": commands_in(text)}.get(language, [])
    return found


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page) and page != EXTENDING], ids=name
)
def test_the_examples_run(page, request, tmp_path, monkeypatch):
    named = re.search("<!-- examples: (.*) -->", page.read_text())
    network, *folders = named[1].split() if named else [None]
    get = request.getfixturevalue
    shutil.copytree(get("real_network")(network).path if named else get("demo")[0], tmp_path / "n")
    for folder in folders:
        shutil.copytree(shared(f"data/{folder}"), tmp_path / "n", dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path / "n")
    names = {}
    for example in examples(page):
        if isinstance(example, str):
            exec(example, names)
            continue
        redirected = example[-2:-1] == [">"]
        result = stubble(*example[: -2 if redirected else None])
        assert result.status == 0, (example, result.err)
        if redirected:
            (tmp_path / "n" / example[-1]).write_text(result.out)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_every_command_and_option_that_is_named_exists(page):
    text = page.read_text()
    inline = [one.split()[1:] for one in re.findall(r"`(stubble [^`]*)`", BLOCK.sub("", text))]
    in_blocks = [one for _, block in BLOCK.findall(text) for one in commands_in(block)]
    for words in inline + in_blocks:
        words = words[2:] if words[0] == "-C" else words
        if words[0] in ("COMMAND", "--help") or (page, words[0]) == (EXTENDING, ITS_COMMAND):
            continue
        assert words[0] in COMMANDS.commands, words
        command = COMMANDS.get_command(None, words[0])
        below = getattr(command, "commands", {})
        able = [below[words[1]]] if set(words[1:2]) & set(below) else [command, *below.values()]
        options = {"--help", *(one for each in able for it in each.params for one in it.opts)}
        assert {word for word in words if re.fullmatch("--?[a-z-]+", word)} <= options, words


def test_every_command_is_listed_in_the_manual_and_by_help():
    listed = re.findall(r"^  ([a-z][a-z-]+)  ", stubble("--help").out, re.MULTILINE)
    assert sorted(listed) == sorted(COMMANDS.commands)
    rows = re.findall(r"^\| (`.*?`) \| ", (ROOT / "docs/commands.md").read_text(), re.MULTILINE)
    assert set(COMMANDS.commands) <= set(re.findall(r"`([a-z-]+)", " ".join(rows)))


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall("^#+ (.*)", BLOCK.sub("", target.read_text()), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings]
            assert anchor in slugs, (path, anchor)


def test_the_readme_leads_to_every_page():
    text = PAGES[0].read_text()
    assert [name(page) for page in PAGES[1:] if f"({name(page)})" not in text] == []
