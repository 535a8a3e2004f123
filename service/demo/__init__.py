"""A seeded, simulated programme whose true parameters are known."""
