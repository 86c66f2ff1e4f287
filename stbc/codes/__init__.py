"""Linear space-time codes: their storage, exact checks, names and notation."""
