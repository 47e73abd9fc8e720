"""Runs a diagram into a log, and reads logs back."""
