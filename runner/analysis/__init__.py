"""Operating points, linear models, stability limits and the design rules of the method."""
