"""A crew's working day, as a layer over the planner: where to park, in what order, and several drones at once."""
