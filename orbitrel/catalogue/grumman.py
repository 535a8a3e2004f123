"""The Shuttle avionics of the Grumman redundancy study, tables 2 and 3."""

import math
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist
from typing import Literal

from orbitrel.catalogue.entry import Entry, Status, Term
from orbitrel.catalogue.tables import read_table

REPORT = "Grumman NAS 10-7697"

# AFRPL-TR-76-99 appendix A: the squared coefficient of variation of a handbook rate.
HANDBOOK_SQUARED_VARIATION = 2.74


@dataclass(frozen=True, kw_only=True)
class Avionics:
    """One item of equipment. Costs are in dollars of 1972.

    `redundancy` is the level that the initial criterion chose: FO/FS or FO2/FS. `delay_cost` and
    `launch_decision` are table 3's, for a failure on the pad.
    """

    code: str
    name: str
    subsystem: str
    weight_lb: float
    unit_cost: float
    mtbf_hours: float
    redundancy: str
    delay_cost: float
    launch_decision: Literal["GO", "NO GO"]
    status: Status
    note: str = ""


@cache
def avionics() -> tuple[Avionics, ...]:
    """The 36 items, in the order of table 2."""
    return tuple(Avionics(code=code, **row) for code, row in read_table("grumman").items())


def grumman_entries() -> list[Entry]:
    return [
        Entry(
            code=item.code,
            name=item.name,
            report=REPORT,
            place=f"tables 2 and 3, row {row}",
            status=item.status,
            life_model="exponential in operating hours",
            terms=(_handbook_term(1 / item.mtbf_hours),),
            note=f"A design estimate of {item.mtbf_hours:,.0f} hours MTBF, taken as the mean rate, "
            f"with AFRPL-TR-76-99's spread for a handbook rate. {item.note}".strip(),
            caveats=() if item.status == "verified" else (item.note,),
        )
        for row, item in enumerate(avionics(), start=1)
    ]


def _handbook_term(mean: float) -> Term:
    sigma = math.sqrt(math.log1p(HANDBOOK_SQUARED_VARIATION))
    median = mean * math.exp(-(sigma**2) / 2)
    p95 = median * math.exp(NormalDist().inv_cdf(0.95) * sigma)
    return Term(form="exponential", measure="operating hours", median=median, p95=p95)
