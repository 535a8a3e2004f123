"""Units of time. A year is 365.25 days and a month is a twelfth of it."""

HOURS_PER_DAY = 24.0
DAYS_PER_YEAR = 365.25
HOURS_PER_YEAR = HOURS_PER_DAY * DAYS_PER_YEAR
HOURS_PER_MONTH = HOURS_PER_YEAR / 12
FIT_HOURS = 10**9  # One FIT is a failure in so many hours.

HOURS_IN = {
    "hours": 1.0,
    "days": HOURS_PER_DAY,
    "months": HOURS_PER_MONTH,
    "years": HOURS_PER_YEAR,
}

# The period of RADC-TR-85-229 appendix A.1, for failure ratios and estimated ends alike.
PERIOD_MONTHS = 6
