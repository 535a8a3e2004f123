"""Component parameters: priors, evidence from the ground and from orbit, and their update."""
