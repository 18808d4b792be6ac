"""Around a flight: the wait on the ground, the pilot's messages, and recovery."""
