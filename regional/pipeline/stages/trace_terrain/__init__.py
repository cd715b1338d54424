"""Fill, route and accumulate the terrain, in rounds of tasks that each take one tile."""
