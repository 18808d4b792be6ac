"""The outside world: geodata, mission files, logs, MAVLink, ground stations and the report."""
