"""Limits, maps, margins, advice and the check of the step."""
