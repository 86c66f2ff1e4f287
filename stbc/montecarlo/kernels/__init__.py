"""The link compiled with Numba, for LANES blocks side by side.

A buffer of complex values has shape (rows, 2, LANES): real parts, then imaginary parts. `plan` lays
a link out as tables, and `driver` runs the stages over them.
"""
