"""Modal analysis: natural frequencies and their modes."""
