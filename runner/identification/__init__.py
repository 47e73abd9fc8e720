"""Fits models of a rig and of a contact to recordings."""
