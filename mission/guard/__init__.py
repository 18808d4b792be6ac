"""Says whether a hold may grow. It knows the battery and the route, and nothing of sensors."""
