"""Colours that every plot shares, from Okabe and Ito's palette for colour-blind readers."""

IID_COLOUR = "#D55E00"
QMC_COLOUR = "#0072B2"
PINNED_COLOURS = ("#009E73", "#CC79A7", "#E69F00", "#56B4E9")
# Mid grey reads on a light and on a dark page.
GUIDE_COLOUR = "#858585"
