"""Lower bounds on the rate."""
