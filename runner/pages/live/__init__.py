"""The page of `view`, on which a diagram is run, probed, edited and saved."""
