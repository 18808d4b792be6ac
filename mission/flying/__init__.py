"""A plan meets a flight: who sends now, and what was delivered."""
