"""What makes a row coherent."""
