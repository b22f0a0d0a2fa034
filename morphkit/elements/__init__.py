"""Structuring elements, hit-or-miss patterns, the standard shapes and their text form."""
