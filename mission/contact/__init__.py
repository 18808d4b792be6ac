"""What `collect` decides over a radio that nobody knows exactly, and the forecast of that."""
