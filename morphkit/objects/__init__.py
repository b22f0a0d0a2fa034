"""The objects of an image, as runs, and their properties."""
