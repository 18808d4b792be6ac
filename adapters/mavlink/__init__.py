"""Talks to a vehicle."""
