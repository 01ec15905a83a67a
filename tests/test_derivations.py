import runpy
import shutil

import oracle
import pytest

SCRIPTS = sorted((oracle.ROOT / "derivations").glob("*.py"))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_the_committed_latex_is_fresh(script, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(oracle.ROOT / "derivations")
    runpy.run_path(str(shutil.copy(script, tmp_path)))
    name = script.with_suffix(".tex").name
    assert (tmp_path / name).read_text() == script.with_name(name).read_text()


@oracle.needs_tex
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_the_committed_latex_compiles(script, tmp_path):
    oracle.assert_compiles(script.with_suffix(".tex").read_text(), tmp_path)
