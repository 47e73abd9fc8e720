"""Reads a campaign file, and draws the values of its runs."""
