"""Results for people and programs: tables, JSON, CSV, LaTeX, plots and progress."""
