"""The unit values from orbit in the draft ESA handbook ECSS-Q-HB-30-02A, table 10-8."""

from typing import Any

from orbitrel.catalogue.entry import Entry, Term
from orbitrel.catalogue.tables import read_table
from orbitrel.distributions import Beta, Gamma
from orbitrel.units import FIT_HOURS

REPORT = "ECSS-Q-HB-30-02A (draft)"

_CREDIT = "From the draft ESA handbook ECSS-Q-HB-30-02A (NRPM, Matrisk GmbH); a draft may change."
_RANDOM_ONLY = "This draft handbook's rate is of random failures, and needs a wear-out model too."
_AGELESS = "This draft handbook's probability ignores age, so any wear-out needs a model too."


def ecss_entries() -> list[Entry]:
    return [_entry(code, row) for code, row in read_table("ecss").items()]


def _entry(code: str, row: dict[str, Any]) -> Entry:
    is_rate = row["unit"] == "FIT"
    per, unit = (FIT_HOURS, " FIT") if is_rate else (100, "%")
    bound, point = row["upper_60"] / per, row["point"] / per if "point" in row else None
    median, p95 = (Gamma if is_rate else Beta).of_upper_60(bound, point).quantile([0.5, 0.95])
    term = Term(
        form="exponential" if is_rate else "capable",
        measure="operating hours" if is_rate else None,
        median=float(median if is_rate else 1 - median),
        p95=float(p95 if is_rate else 1 - p95),
        upper_60=bound,
        point_estimate=point,
    )
    printed = f"Printed as a 60% upper bound of {row['upper_60']:g}{unit}"
    printed += f", with a point estimate of {row['point']:g}{unit}." if point else "."
    caveat = _RANDOM_ONLY if is_rate else _AGELESS
    return Entry(
        code=code,
        name=row["name"],
        report=REPORT,
        place="table 10-8",
        status="transcribed",
        life_model="exponential in operating hours" if is_rate else "a probability per demand",
        terms=(term,),
        note=f"{printed} {_CREDIT} {caveat}",
        caveats=(caveat,),
    )
