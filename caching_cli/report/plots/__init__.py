"""Pictures of results: `compose` says what to draw, and `figure` has matplotlib draw it."""
