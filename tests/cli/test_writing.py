"""Closed pipes, full disks and existing files."""

import os
import resource
import signal
from pathlib import Path

import pytest

from cli.harness import SMALL, assert_fails, run
from runtime.processes import PATIENCE, eventually, living_members


def assert_whole_samples(text):
    assert text.endswith(" 0\n")
    assert {len(line.split()) for line in text.splitlines()} == {5}


def test_a_closed_pipe_ends_quietly(started):
    process = started("sample", SMALL, "-n", 10**12)
    process.stdout.readline()
    process.stdout.close()
    assert (process.wait(PATIENCE), process.stderr.read()) == (0, "")
    assert not living_members(process.pid)


def test_a_full_device():
    with open("/dev/full", "w") as full:
        assert_fails(run("count", SMALL, stdout=full), 1, "standard output", "No space")
    assert_fails(run("sample", SMALL, "-o", "/dev/full"), 1, "/dev/full", "No space")


def test_a_closed_standard_output():
    assert_fails(run("count", SMALL, patch="import os; os.close(1)"), 1, "standard output")


def test_a_full_disk_leaves_whole_lines():
    assert_fails(run("sample", SMALL, "-n", 10**6, "-o", "new", limits={resource.RLIMIT_FSIZE: 10_001}), 1, "new")
    assert_whole_samples(Path("new").read_text())


@pytest.fixture
def old():
    path = Path("old")
    path.write_text("precious\n")
    path.chmod(0o600)
    return path


def test_bad_input_leaves_no_trace(old):
    for name in "old", "new":
        assert run("sample", "missing.cnf", "-o", name).returncode == 2
    assert (os.listdir(), old.read_text()) == (["old"], "precious\n")


def test_a_full_disk_keeps_the_old_file(old):
    assert run("sample", SMALL, "-n", 10**6, "-o", old, limits={resource.RLIMIT_FSIZE: 10_001}).returncode == 1
    assert old.read_text() == "precious\n"


def test_a_stopped_run_keeps_both_the_old_file_and_its_samples(old, started):
    process, partial = started("sample", SMALL, "-n", 10**12, "-o", old), Path("old.partial")
    eventually(lambda: partial.exists() and partial.stat().st_size)
    process.send_signal(signal.SIGTERM)
    out, err = process.communicate(timeout=PATIENCE)
    assert (process.returncode, out.splitlines()[-1], old.read_text()) == (143, "s UNKNOWN", "precious\n")
    assert "old.partial" in err
    assert partial.stat().st_mode & 0o777 == 0o600
    assert_whole_samples(partial.read_text())


def test_success_replaces_the_file_behind_a_link_and_keeps_its_mode(old):
    Path("link").symlink_to(old)
    assert run("sample", SMALL, "-n", 3, "-o", "link").returncode == 0
    assert_whole_samples(old.read_text())
    assert (sorted(os.listdir()), old.stat().st_mode & 0o777) == (["link", "old"], 0o600)
