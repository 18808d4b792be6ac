"""A stand-in for ArduCopter that flies the planner's own model."""
