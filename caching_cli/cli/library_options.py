"""The options that describe a library of files."""

from caching_cli.cli.command import Argument, Option

PATHS = Argument("file", "The files in order, or a folder of them.", required=False, repeats=True)
CATALOG = (
    Option(
        "catalog",
        None,
        "FILE",
        "CSV or TSV file with a name, a popularity and perhaps a size for each file.",
    ),
    Option("name-column", None, "COLUMN", "Heading or number of the catalog's names."),
    Option("popularity-column", None, "COLUMN", "Heading or number of the catalog's popularities."),
    Option("size-column", None, "COLUMN", "Heading or number of the catalog's sizes, or none."),
    Option("decimal", None, "MARK", "The catalog's decimal mark.", ("point", "comma")),
)
LIBRARY = Option("library", None, "DIR", "Folder that has the files, under their names.")
