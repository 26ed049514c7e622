"""Plots of products, drawn with matplotlib."""

# By product: the module of this package, and its function from the report to a figure.
PLOTS = {
    "extremes": ("risk", "probability_plot"),
    "risk": ("risk", "odds_plot"),
    "rank": ("risk", "rank_plot"),
    "storms": ("risk", "storms_plot"),
    "verify": ("scores", "scores_plot"),
}
