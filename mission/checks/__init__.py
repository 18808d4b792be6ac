"""What a pilot must know before a flight."""
