"""The entry point: run one subcommand, and turn whatever ends it into an exit code."""

import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress

from caching_cli.cli.command import NAMES, ExitCode, load
from caching_cli.cli.options import CONFIG_KEYS
from caching_cli.cli.quick import parse_plain
from caching_cli.errors import CachingError, IdleError, ParameterError
from caching_cli.report.console import reporting, say


def main() -> int:
    """Run the process's command line."""
    # Nothing here gains from BLAS threads, and starting them slows the import of numpy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    if sys.stdout is None:  # closed: let writes to it fail, and keep our files off its number
        os.dup2(os.open(os.devnull, os.O_RDONLY), 1)
        sys.stdout = open(1, "w", closefd=False)  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Most objects come from imports and stay to the end; searching them for cycles is wasted.
    gc.set_threshold(50_000)
    code = run(sys.argv[1:])
    gc.freeze()
    if code:  # what stdout could not take would fail again, and loudly, as Python ends
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    return code


def run(words: Sequence[str]) -> ExitCode:
    """Run a command line, without the program's name."""
    try:
        _run(words)
    except BrokenPipeError:
        return ExitCode.PIPE_CLOSED
    except KeyboardInterrupt:
        return ExitCode.INTERRUPTED
    except IdleError as error:
        say("note", error)
        return ExitCode.IDLE
    except CachingError as error:
        say("error", error)
        return ExitCode.USAGE if isinstance(error, ParameterError) else ExitCode.DATA
    except OSError as error:
        say("error", f"cannot use {error.filename or 'the output'}: {error.strerror or error}")
        return ExitCode.DATA
    except MemoryError:
        say("error", "out of memory; use fewer users or fewer files")
        return ExitCode.DATA
    except Exception as error:
        if os.environ.get("CACHING_TRACEBACK"):
            raise
        say("internal error", f"{error!r}; set CACHING_TRACEBACK=1 for the details to report")
        return ExitCode.DATA
    return ExitCode.DONE


def _run(words: Sequence[str]) -> None:
    command = load(words[0]) if words and words[0] in NAMES else None
    given = command and parse_plain(command, words[1:])
    if command is None or given is None:
        from caching_cli.cli.app import parse

        if (parsed := parse(words)) is None:
            sys.stdout.flush()
            return
        command, given = parsed
    with reporting(quiet="quiet" in given):
        options = {option.name: option for option in command.options}
        given = given.with_config(CONFIG_KEYS, options)
        for name in options.keys() & given.texts.keys():
            if not options[name].repeats:
                given.one(name)
        command.run(given)
