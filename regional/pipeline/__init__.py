"""From a recipe to its results: plan, reduce, map, trace basins, publish."""
