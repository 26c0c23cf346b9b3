"""Training the published presence classifier on a user's recordings."""
