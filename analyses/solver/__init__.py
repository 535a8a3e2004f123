"""Two-parameter likelihoods, maximised and profiled for thousands of groups at once."""
