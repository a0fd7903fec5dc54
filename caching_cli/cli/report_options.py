"""The options that say how results are shown."""

from caching_cli.cli.command import Option
from caching_cli.report.formats import FORMATS

FORMAT = Option(
    "format", None, "FORMAT", "Output format (default: table on a terminal, else tsv).", FORMATS
)
PLOT = Option("plot", None, "FILE", "Also draw the sweep, as png, svg or pdf.")
PRESENTATION = (FORMAT, PLOT)
"""Those of rate, converse and optimize."""
