import doctest
import re
import shlex
from pathlib import Path

import oracle
import pytest

import maskedmarkov_sym as mm
from maskedmarkov_sym.proofs.catalogue import CLAIMS

PAGES = [oracle.ROOT / "README.md", *sorted((oracle.ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def page(name):
    return (oracle.ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("path", [x for x in PAGES if BLOCK.search(page(x))], ids=lambda x: x.name)
def test_the_examples_give_what_they_show(path, run):
    names = {}
    for kind, name, body in BLOCK.findall(page(path)):
        if name:
            Path(name).write_text(body)
        for command, shown in re.findall(
            r"^\$ maskedmarkov (.*)\n((?:(?!\$ ).*\n)*)", body, re.MULTILINE
        ):
            done = run(*shlex.split(command))
            assert done.status == shown.startswith("refuted"), done.err
            assert doctest.OutputChecker().check_output(shown, done.out, FLAGS), done.out
        if kind == "pycon":
            examples = doctest.DocTestParser().get_doctest(body, names, path.name, None, 0)
            result = doctest.DocTestRunner(optionflags=FLAGS).run(examples, clear_globs=False)
            assert not result.failed
            names = examples.globs


@pytest.mark.parametrize("path", PAGES, ids=lambda x: x.name)
def test_links_lead_somewhere(path):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]+`", "code", page(path))
    targets = re.findall(r"\]\((?!https:)([^)#]+)", prose)
    assert [target for target in targets if not (path.parent / target).exists()] == []


def test_every_public_name_and_erratum_is_described():
    assert [name for name in mm.__all__ if f"`{name}" not in page("docs/api.md")] == []
    assert [
        x.id for x in CLAIMS if x.correction and f"`{x.id}`" not in page("docs/claims.md")
    ] == []


def test_ci_runs_the_readmes_test_command():
    (command,) = (line for line in page("README.md").splitlines() if "pytest" in line)
    assert command in page(".ci/run")
