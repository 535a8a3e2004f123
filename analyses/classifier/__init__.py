"""Read a subsystem, causes and a component from narratives, many at a time."""
