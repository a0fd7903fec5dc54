"""What people type or save, turned into the model: numbers, ranges, catalogs, TOML."""
