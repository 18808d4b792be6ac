"""How ArduCopter's target moves, and how the aircraft follows it."""
