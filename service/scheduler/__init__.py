"""`orbitrel schedule`: Dagster's daemon and web server for one project."""
