"""When runs start, which are repeated, and what the scheduler says of them."""
