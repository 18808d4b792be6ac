"""DroneTank."""
