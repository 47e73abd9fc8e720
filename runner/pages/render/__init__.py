"""Shows a report in the terminal, as HTML or in print, and writes samples as CSV."""
