"""A diagram's linear model at a given point, and its poles."""
