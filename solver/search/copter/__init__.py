"""The joint search for a copter: one quick form of what a route is worth, and one annealer."""
