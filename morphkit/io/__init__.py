"""Image files to arrays and back, without silent changes.

PNG, TIFF, JPEG, BMP, GIF, Netpbm and .npy are read by their content. docs/files.md has the rules.
"""

from morphkit.io.picture import Picture
from morphkit.io.reading import read
from morphkit.io.writing import write

__all__ = ["Picture", "read", "write"]
