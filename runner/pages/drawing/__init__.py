"""Lays a diagram out: its graph, then a grid, then shapes."""
