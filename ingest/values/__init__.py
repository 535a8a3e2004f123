"""Text to dates, numbers and units."""
