"""The text of a file, however it was saved. Nothing else in the package decodes users' files."""

import codecs
import re
import sys
import warnings
from contextlib import suppress

from caching_cli.errors import CachingWarning, DataError, LimitError

MAX_TEXT_BYTES = 32 << 20

_MARKS = (  # UTF-32 comes first, as its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_WIDE = ("UTF-32-LE", "UTF-32-BE", "UTF-16-LE", "UTF-16-BE")
_SIGNATURES = {
    b"PK\x03\x04": "a spreadsheet or a zip archive",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF-": "a PDF",
}
_SAMPLE = 4096


def read_text(path: str, what: str) -> str:
    """The text at `path` ("-" is stdin), with "\\n" line ends. Messages call the file `what`."""
    source = describe(path, what)
    form = "CSV" if "catalog" in what else "UTF-8 text"
    data = _read(path, source)
    kind = next((kind for start, kind in _SIGNATURES.items() if data.startswith(start)), None)
    text = None if kind else _decode(data, source)
    if text is None:
        raise DataError(f"{source} is {kind or 'binary data'}, not text; save it as {form}")
    if len(data) > MAX_TEXT_BYTES:
        raise LimitError(f"{source} is past the limit; keep it within {MAX_TEXT_BYTES >> 20} MiB")
    # Joined files keep their byte-order marks, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(f"{source}, line {line}: a NUL byte is not text; save the file as {form}")
    return text


def describe(path: str, what: str) -> str:
    """How messages refer to a file.

    >>> describe("top.csv", "catalog")
    "catalog 'top.csv'"
    """
    if path == "-":
        return f"{what} on stdin"
    return f"{what} {path if len(path) <= 100 else '...' + path[-97:]!r}"


def quote(text: str) -> str:
    """A user's text, short and inert enough for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def warn(message: str) -> None:
    """Say that a file was read in the likelier of two ways."""
    warnings.warn(message, CachingWarning, stacklevel=2)


def _read(path: str, source: str) -> bytes:
    try:
        if path != "-":
            with open(path, "rb") as file:
                return file.read(MAX_TEXT_BYTES + 1)
        if sys.stdin is None:
            raise DataError(f"cannot read {source}: stdin is closed; give a path")
        return sys.stdin.buffer.read(MAX_TEXT_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise DataError(f"cannot read {source}: {cause}; check the path") from None


def _decode(data: bytes, source: str) -> str | None:
    """None for binary data."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = encoding or _wide_encoding(data[:_SAMPLE]) or "UTF-8"
    if _is_binary(data[:_SAMPLE].decode(encoding, "ignore")):
        return None
    try:
        # Data past the limit was cut, perhaps inside a character.
        return data.decode(encoding, "ignore" if len(data) > MAX_TEXT_BYTES else "strict")
    except UnicodeDecodeError as error:
        if encoding == "UTF-8" and _is_code_page(data):
            return _windows_text(data, source)
        line = data[: error.start].decode(encoding, "ignore").count("\n") + 1
        raise DataError(
            f"{source}, line {line}: these bytes are not {encoding} like the rest; "
            "save the file again as UTF-8"
        ) from None


def _wide_encoding(sample: bytes) -> str | None:
    """Digits, separators and line ends are ASCII in every language, so count those."""
    if b"\0" not in sample:
        return None
    counts = {}
    for encoding in _WIDE:
        with suppress(UnicodeDecodeError):
            text = codecs.getincrementaldecoder(encoding)().decode(sample)
            plain = len(text.encode("ascii", "ignore"))
            if "\0" not in text and 10 * plain > len(text):
                counts[encoding] = plain
    return max(counts, key=counts.__getitem__, default=None)


def _is_binary(sample: str) -> bool:
    return 20 * len(re.findall(r"[\x00-\x06\x0e-\x19\x1c-\x1f]", sample)) > len(sample)


def _is_code_page(data: bytes) -> bool:
    """A code page forms UTF-8 sequences only by chance; damaged UTF-8 is mostly such sequences."""
    valid = data.decode("utf-8", "ignore")
    sequences = len(valid) - len(valid.encode("ascii", "ignore"))
    return not data.startswith(codecs.BOM_UTF8) and sequences < len(data) - len(valid.encode())


def _windows_text(data: bytes, source: str) -> str:
    text = data.decode("cp1252", "replace")
    # Western words have few accents in a row; other scripts have nothing else.
    if odd := re.search(r"\ufffd|[^\x00-\x7f\xa0]{5}", text):
        line = text.count("\n", 0, odd.start()) + 1
        warn(
            f"{source}, line {line}: read as Windows-1252, which gives {quote(odd[0])}; "
            "if that is wrong, save the file as UTF-8"
        )
    return text
