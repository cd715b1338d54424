"""Use observed flows. `records` computes their statistics, and `correction` corrects a run."""
