"""The one loop that finds a step, and the routes to the minimum and the nearest minimiser."""
