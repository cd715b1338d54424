"""The stages of a run: `reduce_series`, `map_tiles`, `solve_basins`, `write_results`."""
