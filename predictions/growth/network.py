"""What a satellite network costs under each programme: section IV of the SNAP 10A report."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.growth.equations import renewal_replacements, report_replacements
from orbitrel.predictions.growth.inputs import Network
from orbitrel.predictions.growth.plan import Curves, Plan, reliability
from orbitrel.predictions.results import Cell, Outcome, Result, Table
from orbitrel.units import HOURS_PER_YEAR


@dataclass(frozen=True)
class Service:
    """Launches are attempts. `years` has the mean rate, launch reliability and launches of each."""

    name: str
    programme_cost: float
    first_launches: Floats
    replacements: Floats
    renewals: Floats
    years: Sequence[tuple[float, float, float]]

    def total(self, launch_cost: float, *, renewal: bool = False) -> Floats:
        later = self.renewals if renewal else self.replacements
        return self.programme_cost + launch_cost * (self.first_launches + later)


def _check(plan: Plan, network: Network) -> None:
    programme = plan.programme
    if programme.cost is None:
        raise ModelError(f"{plan.key}.cost", "a network needs each programme's cost, even if 0.")
    for name, effort, source in (
        ("service_failures_per_year", plan.test_years, "systems_on_test"),
        ("service_launch_reliability", plan.launch_tests, "launch_tests"),
    ):
        given = len(getattr(programme, name))
        if given not in (0, network.years):
            raise ModelError(
                f"{plan.key}.{name}",
                f"give one for each of the network's {network.years} years, not {given}.",
            )
        if not given and effort is None:
            raise ModelError(plan.key, f"a network needs {source} or {name}.")
        if not given and network.starts_after is None:
            raise ModelError(
                "network.starts_after",
                'give the time from the start of the programmes to service, as "2 years".',
            )


def _units_flown(
    plan: Plan, network: Network, curves: Curves, context: Context, year: int
) -> tuple[Floats, Floats]:
    """Their failure rate and launch reliability: those of the design when they were built."""
    programme = plan.programme
    built = year + ((network.starts_after or 0) - network.production_lag) / HOURS_PER_YEAR
    if stated := programme.service_failures_per_year:
        key = f"{plan.key}.service_failures_per_year.{year}"
        rate = context.rate(stated[year], key, "years", over=network.life).draws
    else:
        assert plan.test_years is not None
        rate = curves.rate(plan.by(plan.test_years, built))
    if stated := programme.service_launch_reliability:
        key = f"{plan.key}.service_launch_reliability.{year}"
        return rate, reliability(context, stated[year], key).draws
    assert plan.launch_tests is not None
    return rate, curves.launch_reliability(plan.by(plan.launch_tests, built))


def _service(plan: Plan, network: Network, curves: Curves, context: Context) -> Service:
    _check(plan, network)
    arrives = np.ones(1)
    for name in ("orbit_reliability", "payload_launch_reliability"):
        arrives = arrives * reliability(context, getattr(network, name), f"network.{name}").draws
    key = "network.payload_failures_per_year"
    payload = context.rate(network.payload_failures_per_year, key, "years", over=network.life).draws
    life = network.life and network.life / HOURS_PER_YEAR
    first, replacements, renewals, years = np.zeros(1), np.zeros(1), np.zeros(1), []
    for year in range(network.years):
        rate, starts = _units_flown(plan, network, curves, context, year)
        attempts = network.satellites / (arrives * starts)
        first = first if year else attempts
        launches = attempts * report_replacements(payload, rate, life)
        replacements = replacements + launches
        renewals = renewals + attempts * renewal_replacements(payload, rate, life)
        years.append((float(rate.mean()), float(starts.mean()), float(launches.mean())))
    name, cost = plan.programme.name, plan.programme.cost or 0.0
    return Service(name, cost, first, replacements, renewals, years)


def _tables(services: Sequence[Service], price: float) -> list[Table]:
    totals = np.array(np.broadcast_arrays(*(service.total(price) for service in services)))
    is_least = totals == totals.min(axis=0)
    shares = (is_least / is_least.sum(axis=0)).mean(axis=1)
    costs = [
        (
            *(s.name, s.programme_cost, price * float(s.first_launches.mean())),
            *(price * float(s.replacements.mean()), float(s.total(price).mean())),
            float(s.total(price, renewal=True).mean()),
            float(share) if totals.shape[1] > 1 else None,
        )
        for s, share in zip(services, shares, strict=True)
    ]
    yearly = [
        (service.name, year, *figures, price * figures[-1])
        for service in services
        for year, figures in enumerate(service.years, 1)
    ]
    return [
        Table(
            "programmes",
            "Cost of the network under each programme",
            (
                *("programme", "programme_cost", "first_network", "replacements", "total"),
                *("renewal_total", "probability_best"),
            ),
            costs,
        ),
        Table(
            "service",
            "Replacement launches in each year of service",
            ("programme", "year", "failures_per_year", "launch_reliability", "launches", "cost"),
            yearly,
            shown=40,
        ),
    ]


def network_outcome(
    network: Network, plans: Sequence[Plan], curves: Curves, currency: str, context: Context
) -> Outcome:
    services = [_service(plan, network, curves, context) for plan in plans]
    price, level = network.launch_cost, context.confidence
    best, *rest = sorted(services, key=lambda service: service.total(price).mean())

    def money(name: str, draws: Floats, method: str) -> Result:
        return Result.of_draws(name, draws, level, method, unit=currency)

    results = [money("total_cost", best.total(price), f"cheapest: {best.name}")]
    if rest:
        saving = rest[0].total(price) - best.total(price)
        results.append(money("saving", saving, f"over {rest[0].name}"))
    headline: dict[str, Cell] = {"best_programme": best.name} | {r.name: r.value for r in results}
    results.append(
        Result.of_draws(
            "replacement_launches", best.replacements, level, best.name, unit="launches"
        )
    )
    if rest:
        results += [money(f"total_cost.{s.name}", s.total(price), "section IV") for s in services]
    by_renewal = min(services, key=lambda service: service.total(price, renewal=True).mean())
    if by_renewal is not best:
        context.warn(
            f"By the exact long-run rate of replacement, {by_renewal.name} is cheaper than "
            f"{best.name}. Compare renewal_total with total."
        )
    notes = [
        "total uses the report's approximate rate of replacement, and renewal_total the exact "
        "long-run rate. Costs are not discounted."
    ]
    if stated := [
        plan.programme.name
        for plan in plans
        if plan.programme.service_failures_per_year or plan.programme.service_launch_reliability
    ]:
        notes.append(
            f"In service, the stated values replace the growth equations' for {', '.join(stated)}."
        )
    return Outcome(results, headline, _tables(services, price), notes)
