"""Write man/ and completions/ under the current folder: `make generated`."""

from pathlib import Path

from caching_cli.cli.command import NAMES, load
from caching_cli.cli.generated.completions import completion_scripts
from caching_cli.cli.generated.manpages import man_pages


def generated_files() -> dict[Path, str]:
    """The text of each generated file, by its path in the project."""
    commands = [load(name) for name in NAMES]
    folders = {"man": man_pages(commands), "completions": completion_scripts(commands)}
    return {
        Path(folder, name): text
        for folder, files in folders.items()
        for name, text in files.items()
    }


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text)
