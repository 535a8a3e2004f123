"""Read a fault tree in the Open-PSA Model Exchange Format."""
