"""Life laws: a posterior over each component's hazard curve. See docs/methods/life-laws.md."""
