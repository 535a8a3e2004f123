"""Files to validated rows, through profiles."""
