"""The third stage: find the basins and reaches, and solve each on its mean inputs."""
