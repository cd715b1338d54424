"""Numerics that speed up the equations: compilation, SIMD lanes, threads and root finding."""
