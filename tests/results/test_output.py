import os
import stat
from pathlib import Path

import pytest

from asymlin.results.output import write_file
from asymlin.utilities import InputError


def test_overwriting_keeps_the_mode_and_follows_a_link(tmp_path):
    target, link = tmp_path / "private.csv", tmp_path / "link.csv"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    write_file(link, b"new")
    assert (target.read_text(), stat.S_IMODE(target.stat().st_mode)) == ("new", 0o640)
    assert link.is_symlink()


def test_the_longest_name_is_written_and_a_longer_one_refused(tmp_path):
    longest = tmp_path / ("x" * os.pathconf(tmp_path, "PC_NAME_MAX"))
    write_file(longest, b"new")
    with pytest.raises(InputError, match="too long"):
        write_file(Path(f"{longest}x"), b"new")
    assert list(tmp_path.iterdir()) == [longest]


def test_a_failed_write_keeps_the_old_file(tmp_path):
    resource = pytest.importorskip("resource")
    path = tmp_path / "policy.csv"
    path.write_text("old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises(InputError, match="cannot write it"):
            write_file(path, bytes(1000))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(path := tmp_path / "policy.csv")
    reader = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    write_file(path, b"new")
    assert (os.read(reader, 10), path.is_fifo()) == (b"new", True)
    os.close(reader)


def test_chunks_are_written_whole_or_not_at_all(tmp_path):
    def interrupted():
        yield b"new"
        raise KeyboardInterrupt

    path = tmp_path / "rows.csv"
    write_file(path, iter([b"o", b"ld"]))
    with pytest.raises(KeyboardInterrupt):
        write_file(path, interrupted())
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"old", [path])
