"""Results for a person at a terminal: aligned columns, bytes with units, placements in words."""
