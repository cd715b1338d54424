"""Provide a place's variables (given, derived or default), and run solvers on them with `lift`."""
