"""Colours and fonts, the same on a page and on paper."""

FONTS = ("Arial", "Helvetica", "Liberation Sans")
INK, MUTED, RULE, GRID = "#1c2430", "#5a6675", "#b8c0cc", "#e8ebf0"

# Okabe and Ito's colours stay distinct under every common kind of colour blindness.
BLUE, VERMILION, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
ORANGE, SKY, GREY = "#e69f00", "#56b4e9", "#8b95a3"
REFERENCE = "#b9c1cc"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
AXIS_COLOURS = {"x": VERMILION, "y": GREEN, "z": BLUE, "w": PURPLE}
TONES = {"good": ("#00609a", "#e9f3fa"), "bad": ("#b54500", "#fdeee2"), "open": (MUTED, "#f4f6f9")}
SHADES = ("#4a98c9", "#bcdaec", "#ffffff", "#f7cfae", "#e0803a")  # from negative to positive
