"""The place for system models: a model and a release in, results out."""
