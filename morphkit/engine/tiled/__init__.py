"""The NumPy executor: each pass of the plan is one ufunc call on a tile."""
