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


def age_in_words(age: float, basis: str) -> str:
    """To three digits, with hours as years once there is a year of them."""
    if basis == "hours" and age >= HOURS_PER_YEAR:
        age, basis = age / HOURS_PER_YEAR, "years"
    text = f"{float(f'{age:.3g}'):,.0f}" if 1000 <= float(f"{age:.3g}") < 1e9 else f"{age:.3g}"
    return f"{text} {basis[:-1] if text == '1' else basis}"
