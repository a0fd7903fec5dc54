"""The problem itself: systems, placements, demands and their odds, and the LP wrapper."""
