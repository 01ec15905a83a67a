"""What differs on Windows, which is simulated, and what must not differ between two runs."""

import concurrent.futures
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import matplotlib
import pytest

import maskedmarkov_sym as mm
from maskedmarkov_sym.cli import options
from maskedmarkov_sym.report.plot import save_plots


def pretend(monkeypatch, platform):
    """Only for our module, since libraries would import what only Windows has."""
    monkeypatch.setattr(options, "sys", SimpleNamespace(**vars(sys) | {"platform": platform}))


@pytest.mark.parametrize(("platform", "workers"), [("win32", 61), ("linux", 64)])
def test_windows_takes_at_most_61_workers(monkeypatch, platform, workers):
    pretend(monkeypatch, platform)
    monkeypatch.setattr(concurrent.futures, "ProcessPoolExecutor", pool := Mock())
    with options.workers(64):
        assert pool.call_args.args[0] == workers


def test_patterns_are_expanded_on_windows(run, monkeypatch):
    for name in ("b.csv", "a[1].csv", "a1.csv"):
        Path(name).write_text("1\nH\n2\n1\n")
    Path("folder.csv").mkdir()
    pretend(monkeypatch, "win32")
    assert options.expanded(["*.csv", "-"]) == ["a1.csv", "a[1].csv", "b.csv", "-"]
    assert options.expanded(["a[1].csv", "a[1].*"]) == ["a[1].csv"] * 2
    assert run("infer", "*.csv", "--no-fit", "--json").json["trajectories"] == 3
    assert "*.txt: cannot read the file" in run("infer", "*.txt").err
    pretend(monkeypatch, "linux")
    assert options.expanded(["*.csv"]) == ["*.csv"]


@pytest.mark.parametrize("suffix", ["svg", "pdf", "png"])
def test_the_same_picture_gives_the_same_bytes(tmp_path, monkeypatch, suffix):
    salt, paths = matplotlib.rcParams["svg.hashsalt"], []
    for day in (1, 2):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", str(86_400 * day))  # Matplotlib's clock
        paths.append(tmp_path / f"{day}.{suffix}")
        save_plots({"paper": mm.example("paper")}, paths[-1])
    assert paths[0].read_bytes() == paths[1].read_bytes()
    assert matplotlib.rcParams["svg.hashsalt"] == salt
