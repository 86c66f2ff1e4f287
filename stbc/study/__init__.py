"""A study: its config, and running it."""
