"""The page of `view`, which follows a diagram's files and reruns it from sliders."""
