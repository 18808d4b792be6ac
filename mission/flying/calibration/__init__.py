"""From flight logs to the settings of the drone that flew them. `fitting.py` is the way in."""
