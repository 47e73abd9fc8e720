"""Reads the files that blocks name, from the bytes that the runner hands over."""
