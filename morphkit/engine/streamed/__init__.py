"""The compiled executor: the plan runs row by row through ring buffers, in one Numba interpreter."""
