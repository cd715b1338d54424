"""Numerics that speed up the equations: compilation, SIMD lanes and root finding."""
