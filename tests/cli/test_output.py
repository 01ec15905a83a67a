"""Where the output goes, how it is encoded, and the exit status when it cannot be written."""

import bz2
import gzip
import io
import lzma
import os
import subprocess
import sys

import numpy as np
import pytest

import maskedmarkov_sym as mm
from maskedmarkov_sym.files import output

DERIVE = "derive example:paper blocks"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses the devices of Linux")


def process(command, stdout, **environment):
    arguments = [sys.executable, "-m", "maskedmarkov_sym", *command.split()]
    return subprocess.run(
        arguments, stdout=stdout, stderr=subprocess.PIPE, env=os.environ | environment, check=False
    )


@pytest.mark.slow
@on_linux
@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1"])
def test_redirected_output_keeps_what_it_held(tmp_path, name):
    (tmp_path / "log").write_bytes(b"earlier\n")
    with open(tmp_path / "log", "ab") as log:
        assert process(f"{DERIVE} -o {name}", log).returncode == 0
        log.write(b"later\n")
    formula = repr(mm.derive(mm.example("paper"), "blocks"))
    assert (tmp_path / "log").read_text("utf-8") == f"earlier\n{formula}\nlater\n"


@pytest.mark.parametrize("old", ["short", "long" * 10_000])
def test_a_hard_link_is_kept_and_a_failure_loses_nothing(tmp_path, old):
    (tmp_path / "a").write_text(old)
    os.link(tmp_path / "a", tmp_path / "b")
    with pytest.raises(ZeroDivisionError), output.written(tmp_path / "a") as stream:
        stream.write(b"half")
        raise ZeroDivisionError
    assert (tmp_path / "b").read_text() == old
    output.write_text(tmp_path / "a", "a new text")
    assert (tmp_path / "b").read_text() == "a new text"


@pytest.mark.slow
@on_linux
@pytest.mark.parametrize("command", ["--help", DERIVE, "simulate example:paper --steps 1e5"])
def test_a_full_disk_and_a_closed_pipe_are_no_failed_claim(command):
    with open("/dev/full", "wb") as full:
        done = process(command, full)
    assert done.returncode == 2
    assert done.stderr.decode().startswith("error: cannot write")
    reading, writing = os.pipe()
    os.close(reading)
    done = process(command, writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_fault_of_ours_is_no_failed_claim(run, monkeypatch):
    monkeypatch.setattr("maskedmarkov_sym.quantities.derive.derive", None)
    done = run(*DERIVE.split())
    assert done.status == 3
    assert "Traceback" in done.err


def test_the_output_is_utf8_in_any_locale(tmp_path):
    (tmp_path / "m.toml").write_text('visible = 1\nrates = [[0, "Δμ"], ["é", 0]]', "utf-8")
    command = f"derive {tmp_path / 'm.toml'} stationary --format python"
    source = process(command, subprocess.PIPE, PYTHONIOENCODING="cp1252").stdout
    assert "Δμ" in source.decode("utf-8")
    compile(source, "exported", "exec")


@pytest.mark.parametrize(("suffix", "library"), [("gz", gzip), ("xz", lzma), ("bz2", bz2)])
def test_a_name_asks_for_packing(run, tmp_path, suffix, library):
    run("sweep", "example:paper", "--over", "dmu=0,1", "--fit", "none", "-o", f"s.csv.{suffix}")
    assert library.decompress((tmp_path / f"s.csv.{suffix}").read_bytes()).startswith(b"dmu,")
    run("simulate", "example:paper", "--steps", 50, "-o", f"t.npy.{suffix}")
    saved = np.load(io.BytesIO(library.decompress((tmp_path / f"t.npy.{suffix}").read_bytes())))
    assert saved.tolist() == mm.simulate(mm.example("paper"), 50).tolist()
