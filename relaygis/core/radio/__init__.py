"""The physics and statistics of radio links, on arrays. docs/radio-model.md has the formulas."""
