"""Drawings, reports and the live page."""
