"""System models: a model and a release in, results out."""
