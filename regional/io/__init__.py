"""Read, align and write data files. No other package touches them."""
