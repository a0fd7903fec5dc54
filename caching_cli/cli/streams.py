"""Standard input and output, where a path is missing or is "-"."""

import io
import sys

from caching_cli.errors import ParameterError


def binary_output(path: str | None) -> str | io.FileIO:
    """Where binary output goes."""
    return io.FileIO(sys.stdout.fileno(), "wb", closefd=False) if path in (None, "-") else str(path)


def binary_input(path: str | None, what: str) -> str | io.FileIO:
    """Where `what` comes from."""
    if path not in (None, "-"):
        return str(path)
    if sys.stdin is None or sys.stdin.isatty():
        raise ParameterError(f"name {what}, or pipe it in")
    stream = io.FileIO(sys.stdin.fileno(), "rb", closefd=False)
    stream.name = "standard input"
    return stream
