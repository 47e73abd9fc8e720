"""Runs a campaign's draws in chunks, on threads or a cluster, into the batch file."""
