"""Man pages and completions, made from the subcommands' definitions."""
