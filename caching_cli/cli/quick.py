"""Plainly written command lines, read without loading Typer.

Importing Typer takes as long as all the rest of a lookup. So a line with nothing but known
flags, their values and the right number of arguments is read here. Anything else (help, a
mistake, -K4, -fq) is left to Typer; a test holds the two to the same result.
"""

from collections.abc import Sequence

from caching_cli.cli.command import Command
from caching_cli.inputs.given import Given


def parse_plain(command: Command, words: Sequence[str]) -> Given | None:
    """The options and arguments in `words`, or None if Typer must read them."""
    options = {flag: option for option in command.options for flag in option.flags}
    texts: dict[str, list[str]] = {}
    paths, rest = [], iter(words)
    for word in rest:
        if word == "-" or not word.startswith("-"):
            paths.append(word)
        elif word not in options:
            return None
        elif options[word].metavar is None:
            texts[options[word].name] = ["on"]
        elif (value := next(rest, None)) is None:
            return None
        else:
            texts.setdefault(options[word].name, []).append(value)
    for argument in command.arguments:
        if argument.required and not paths:
            return None
        taken = len(paths) if argument.repeats else 1
        texts[argument.name], paths = paths[:taken], paths[taken:]
    return None if paths else Given(texts)
