import gzip
import io
import os
import select
import sys
import threading

import pytest

from caching_cli.errors import CachingWarning, DataError, LimitError
from caching_cli.inputs.text import MAX_TEXT_BYTES, read_lines, read_text

TEXT = "name,views\nAmélie €.mp4,80\n"


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "saved").write_bytes(data)
        return read_text(str(tmp_path / "saved"), "catalog")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("text", [TEXT, "一最映画,8\n🎬,2\n"])
def test_unicode_with_or_without_a_mark(read, encoding, mark, text):
    assert read((mark + text).encode(encoding)) == text


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_windows_1252_and_line_ends(read, end):
    assert read(TEXT.replace("\n", end).encode("cp1252") + b"\x1a") == TEXT


def test_another_code_page_gets_a_warning(read):
    with pytest.warns(CachingWarning, match="line 2: read as Windows-1252"):
        read("name,views\nФильм,80\n".encode("cp1251"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04abc", "spreadsheet.*save it as CSV"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "spreadsheet.*save it as CSV"),
        (bytes(range(256)), "binary data.*save it as CSV"),
        (b"name,views\nfirst.mp4,80\nsecond\0.mp4,20\n", "line 3: a NUL"),
        (TEXT.encode() + b"b\xff,1", "line 3: these bytes are not UTF-8"),
        (TEXT.encode("utf-16")[:-1], "line 2: these bytes are not UTF-16"),
    ],
)
def test_what_is_not_text_is_refused(read, data, message):
    with pytest.raises(DataError, match=message):
        read(data)


@pytest.mark.parametrize("path", ["missing", ".", "a\0b", "/dev/zero"])
def test_unreadable_paths(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(DataError, match="plan '"):
        read_text(path, "plan")


def test_size_limit(read):
    with pytest.raises(LimitError, match="32 MiB"):
        read("é".encode() * (MAX_TEXT_BYTES // 2 + 1))


def test_stdin(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode("utf-16"))))
    assert read_text("-", "catalog") == TEXT


def test_fifo(tmp_path):
    fifo = tmp_path / "fifo"
    os.mkfifo(fifo)
    threading.Thread(target=fifo.write_bytes, args=[TEXT.encode() * 9000], daemon=True).start()
    assert read_text(str(fifo), "catalog") == TEXT * 9000


def test_gzip(read):
    assert read(gzip.compress(TEXT.encode("utf-16"))) == TEXT
    with pytest.raises(LimitError, match="32 MiB"):
        read(gzip.compress(b"a" * (MAX_TEXT_BYTES + 1), 1))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    "reader", [read_text, lambda *file: b"".join(read_lines(*file)).decode()], ids=["text", "log"]
)
def test_a_stdin_that_does_not_block_is_read_to_its_end(monkeypatch, reader, pack):
    reading, writing = os.pipe()
    os.set_blocking(reading, False)
    data = pack(b"a,900\nb,100\n")
    parts = [data[:1], data[1:-3], data[-3:]]

    def write_more(*_):  # only once the reader has found the pipe empty
        os.write(writing, parts.pop(0)) if parts else os.close(writing)

    monkeypatch.setattr(select, "select", write_more)
    with open(reading) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        assert reader("-", "plan") == "a,900\nb,100\n"
