"""A crew's day, as a layer over the planner: where to park, in what order, and several drones."""
