"""The colours that figures and the report share."""

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
METHOD_COLOURS = {
    "matrix": "#0072B2",
    "simulated": "#999999",
    "exact": "#000000",
    "poisson": "#D55E00",
    "binomial": "#0072B2",
    "negative_binomial": "#009E73",
    "product": "#CC79A7",
    "interval": "#56B4E9",
}

# Steps in the size of an error, in tolerances, and a colour for each band between them. Blue and orange stay
# apart with colour blindness.
STEPS = (0.25, 1, 2, 5, 10)
_UNDER = ("#08386b", "#2171b5", "#6baed6", "#b5d4e9", "#e6eff6")
SHADES = (*_UNDER, "#f6f6f4", "#fdf0e1", "#fdd0a2", "#fd9e4f", "#d95a0b", "#7f2704")
