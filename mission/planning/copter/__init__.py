"""The sorties of the copter model."""
