"""Gets MAVLink messages to and from one autopilot."""
