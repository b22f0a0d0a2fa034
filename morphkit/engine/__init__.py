"""Erosions and dilations as shifted-array reductions in NumPy. docs/architecture.md is the map."""
