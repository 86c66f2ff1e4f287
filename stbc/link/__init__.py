"""The parts of one link, in plain NumPy, and the Link that joins them."""
