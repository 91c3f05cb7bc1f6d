import pytest

from mobile_coverage.errors import InputError
from mobile_coverage.files.text import read_text

TEXT = "name: Tür 3 \u2013 Größe\nx: 1\n"


def read(folder, data, **options):
    (folder / "file").write_bytes(data)
    return read_text(folder / "file", **options)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_read_in_any_form(tmp_path, encoding, mark, newline):
    assert read(tmp_path, (mark + TEXT).replace("\n", newline).encode(encoding)) == TEXT


@pytest.mark.parametrize("text", [TEXT, "café"])
def test_western_windows_text_is_read_with_a_warning(tmp_path, caplog, text):
    assert read(tmp_path, text.encode("cp1252")) == text
    assert "line 1" in caplog.text
    assert "Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("x: 1\nname: Склад".encode("cp1251"), "line 2.*code page cannot be told"),
        ("name: 倉庫".encode("cp932"), "code page cannot be told"),
        ("a: Tür\n".encode() + "b: Tür".encode("cp1252"), "line 2.*mixes"),
        (TEXT.encode("utf-16")[:-1], "not valid utf-16"),
        (b"PK\x03\x04\0\0", "not a text file"),
    ],
)
def test_what_cannot_be_told_is_refused(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, data)


def test_a_file_over_the_limit_is_refused(tmp_path):
    assert len(read(tmp_path, b"a" * 2**20, limit=2**20)) == 2**20
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read(tmp_path, b"a" * (2**20 + 1), limit=2**20)


@pytest.mark.parametrize(
    ("name", "message"), [("gone", "cannot be read"), (".", "is a folder"), ("a\0", "file name")]
)
def test_what_is_no_file_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / name)
