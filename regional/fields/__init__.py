"""What is known of a place (given, derived or default), and `lift`, which solves on it."""
