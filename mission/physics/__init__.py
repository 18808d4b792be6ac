"""The drone, the radio, the ground and the air, and the flight that follows from them."""
