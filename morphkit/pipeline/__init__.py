"""From text to operators, and from there to whole pictures."""
