"""These are the seasonal balance and seasonal floods. They are our own, not from the papers."""
