"""caching simulate"""

from caching_cli.cli import options
from caching_cli.cli.command import Command, Option
from caching_cli.cli.library_options import CATALOG, LIBRARY, PATHS
from caching_cli.errors import DataError
from caching_cli.inputs.given import Given
from caching_cli.inputs.scenario import read_demand
from caching_cli.inputs.sizes import parse_bytes
from caching_cli.model.numbers import exact
from caching_cli.report.formats import choose_format, print_rows
from caching_cli.report.rows import record_row


def _run(given: Given) -> None:
    from caching_cli.inputs.placing import read_library
    from caching_cli.workflow.simulate import simulate

    form, trials = choose_format(given.one("format")), given.count("trials", 1)
    demand = read_demand(given) if "demand" in given else None
    if "demand" in given and demand is None:
        trials = trials or 1
    size = given.one("file-size")
    if (amount := parse_bytes(size or "")) is None and size is not None:
        amount = exact(size, "--file-size")
    result = simulate(
        **read_library(given, needs_files=False, unit=amount),
        file_bytes=None if amount is None else int(amount),
        demand=demand,
        trials=trials,
        seed=given.count("seed", 0) or 0,
    )
    print_rows([record_row(result)], form, count=1)
    if result.failures:
        raise DataError(
            f"{result.failures} of {result.decodes} decodes did not give the right file"
        )


COMMAND = Command(
    name="simulate",
    summary="Place, deliver and decode real bytes for every user.",
    description=(
        "Runs every demand where there are at most 256, else 20 drawn by popularity. Prints the "
        "rate predicted for those demands beside the one measured, headers included, the expected "
        "rate and the converse. Makes random files if given none, and "
        "a catalog's are not beside it. Works in a temporary folder."
    ),
    arguments=(PATHS,),
    options=(
        *options.PLACEMENT,
        options.SIZES._replace(help="Proportions of the generated files (4,1)."),
        Option(
            "file-size", None, "BYTES", "Size of the largest generated file (default about 1MiB)."
        ),
        options.TRIALS,
        options.DEMAND._replace(help="Run this demand alone."),
        options.SEED._replace(help="Seed for the demands and the generated files (default 0)."),
        *CATALOG,
        LIBRARY,
        options.CONFIG,
        options.FORMAT,
        options.QUIET,
    ),
    examples=(
        ("The paper's example, over all 16 demands", "caching simulate -K 4 -p 0.8 -M 3/4"),
        ("Your own files", "caching simulate a.mp4 b.mp4 -K 10 -p 0.8 -M 1 --trials 3"),
    ),
    run=_run,
)
