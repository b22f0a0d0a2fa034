"""Objects to tables."""
