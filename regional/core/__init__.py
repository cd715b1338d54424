"""Compute the physics on plain numbers, in centimetres and hours. Each file has one topic.

Sources are cited by short name: E77, E5 and E7 (Eagleson 1977, 1978 parts 5 and 7), DG
(Diaz-Granados, Valdes and Bras 1983) and MJ (Mitchell and Jones 1978). `core.simd` holds the
numerics that make the equations fast, and no hydrology.
"""
