import errno
import os

import pytest

from pbwmc.errors import InputError, PbwmcError
from pbwmc.formats.output import comment_text, csv_text, replacing


@pytest.fixture
def target(tmp_path):
    (tmp_path / "out").write_text("old")
    return tmp_path / "out"


def test_success_keeps_the_mode_and_the_link(target):
    target.chmod(0o640)
    (link := target.with_name("link")).symlink_to(target)
    with replacing(link) as out:
        out.write("new")
        assert target.read_text() == "old"
    assert (target.read_text(), target.stat().st_mode & 0o777, link.is_symlink()) == ("new", 0o640, True)


@pytest.mark.parametrize(
    ("failure", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "full"), PbwmcError)]
)
def test_failure_leaves_the_old_file_and_nothing_else(target, failure, raised):
    with pytest.raises(raised), replacing(target) as out:
        out.write("new")
        raise failure
    assert (target.read_text(), os.listdir(target.parent)) == ("old", ["out"])


@pytest.mark.parametrize(("name", "cause"), [("absent/out", "folder does not exist"), (".", "directory")])
def test_paths_that_cannot_be_written(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause), replacing(tmp_path / name):
        pass


def test_a_pipe_is_written_in_place(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        with replacing(pipe, binary=True) as out:
            out.write(b"new")
        assert reader.read() == b"new"


def test_standard_output_stays_open(capsys):
    for _ in range(2):
        with replacing("-") as out:
            out.write("new")
    assert capsys.readouterr().out == "newnew"


def test_names_stay_text():
    for name in ("=1+1", "@SUM(A1)", "-1+1", "+A1", "\tx", " =1"):
        assert csv_text(name) == "'" + name
    for name in ("-1", "+2.5", "-1e-3", ">=7.5", "yes", ""):
        assert csv_text(name) == name
    assert comment_text("é\n\\\u2028") == "é\\n\\\\\\u2028"
