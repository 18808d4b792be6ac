"""Shortens or lengthens the hold at which the vehicle stands, and nothing else."""
