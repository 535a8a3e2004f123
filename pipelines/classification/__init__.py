"""Keep the warehouse's labels up to date, reading as few narratives as will do."""
