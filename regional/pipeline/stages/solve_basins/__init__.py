"""Find the basins and reaches, and solve each on its mean inputs (the third stage)."""
