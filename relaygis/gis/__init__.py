"""Between the user's files and the core: reading, coordinate systems and writing."""
