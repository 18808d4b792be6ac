"""Ways to draw a route, and the quick score that they share."""
