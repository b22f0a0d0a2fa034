"""From an element to a circuit of shifted passes. Nothing here sees a pixel."""
