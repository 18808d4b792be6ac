"""The MAVProxy module."""
