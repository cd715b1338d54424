"""Turn a recipe into results: plan, reduce the series, map, trace basins and write files."""
