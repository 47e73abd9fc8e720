"""What the runs of a campaign gave: outcomes, the batch as read back, and its summary."""
