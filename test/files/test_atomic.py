import os

import pytest

from mobile_coverage.errors import InputError
from mobile_coverage.files.atomic import open_atomic, write_atomic


def test_text_is_written_as_utf8_into_a_new_folder(tmp_path):
    write_atomic(tmp_path / "new/file", "Tür\r\n")
    assert (tmp_path / "new/file").read_bytes() == "Tür\r\n".encode()


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "file"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), open_atomic(path) as stream:
        stream.write("half")
        raise KeyboardInterrupt
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_link_and_the_permissions_survive(tmp_path):
    path, link = tmp_path / "file", tmp_path / "link"
    path.touch(0o600)
    link.symlink_to(path)
    write_atomic(link, "new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with os.fdopen(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_atomic(tmp_path / "pipe", "text")
        assert reader.read() == "text"


@pytest.mark.parametrize("name", [".", "file/below"])
def test_a_place_that_takes_no_file_is_refused(tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        write_atomic(tmp_path / name, "text")
