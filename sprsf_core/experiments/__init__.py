"""Many seeded trials: what to run, running it, storing it and summing it up."""
