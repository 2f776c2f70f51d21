"""The one look of all figures."""

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
INK, GREY = "#222222", "#999999"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
DATA, MODEL = BLUE, VERMILION

WIDTH_IN = 9.0
DOTS_PER_IN = 100
TEXT_PT, SMALL_TEXT_PT = 9, 8


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]
