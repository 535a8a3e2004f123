"""What the API, the command line and the report take where the user states nothing."""

QUERY_SECONDS = 300.0
REVIEW_ROWS = 200
BACKTEST_YEARS = 5
SERVE_PORT = 8000
SCHEDULE_PORT = 3000
