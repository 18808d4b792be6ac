"""Reads sensors, launch points, no-fly zones and terrain."""
