"""Searches among the values of a diagram or a campaign, all on `evaluator.RunEvaluator`."""
