"""The sizes past which work is refused before it starts."""

from caching_cli.errors import LimitError

MAX_USERS_TWO_FILES = 1_000_000
MAX_USERS_MANY_FILES = 100
MAX_FILES = 20_000
MAX_USERS_BYTES = 64  # a set of users is one 64-bit word
MAX_USERS_PER_USER = 12  # a per-user placement has up to 2^K blocks per file
MAX_BLOCKS = 3_000_000
MAX_SWEEP_ROWS = 1_000_000
MAX_DIGITS = 400  # of a typed number, its exponent included; every float fits


def check_files(files: int) -> None:
    """Refuse a library with too many files."""
    if files > MAX_FILES:
        raise LimitError(f"{files:,} files are past the limit; use at most {MAX_FILES:,}")


def check_rate_limits(users: int, files: int) -> None:
    """Refuse a system whose rates are out of reach."""
    check_files(files)
    most = MAX_USERS_TWO_FILES if files <= 2 else MAX_USERS_MANY_FILES
    if users > most:
        raise LimitError(
            f"{users:,} users are past the limit for rates with {files:,} files; "
            f"use 1 to {most:,} users"
        )


def check_real_users(users: int) -> None:
    """Refuse more users than real bytes can have."""
    if users > MAX_USERS_BYTES:
        raise LimitError(
            f"{users:,} users are past the limit for real files; use 1 to {MAX_USERS_BYTES} users"
        )
