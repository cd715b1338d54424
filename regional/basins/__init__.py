"""The river network, Horton ratios, and the cells that make up each basin."""
