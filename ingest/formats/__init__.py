"""File formats to grids of text. Nothing is typed or recognised here."""
