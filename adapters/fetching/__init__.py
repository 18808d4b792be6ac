"""Runs the user's commands for the sensors, watches the bytes arrive, and keeps the record."""
