"""Image files to arrays and back, without silent changes.

A file is read by its content, and written by its name. docs/formats.md has the rules.
"""

from morphkit.io.picture import Picture
from morphkit.io.reading import read
from morphkit.io.writing import write

__all__ = ["Picture", "read", "write"]
