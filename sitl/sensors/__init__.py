"""Simulated sensors, which serve real bytes over HTTP as fast as the simulated drone's position allows."""
