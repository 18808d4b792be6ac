"""Around a flight of `collect` or `onboard`: the wait on the ground, the pilot's messages, and recovery."""
