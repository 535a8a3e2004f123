"""Warn of keys that are valid, but do not do what their author will think."""

from collections import defaultdict
from collections.abc import Collection

from orbitrel import catalogue
from orbitrel.errors import did_you_mean, first_few
from orbitrel.predictions.trees.events import Copy, EventReader
from orbitrel.predictions.trees.expressions import deviates_in


def check_lots(copies: Collection[Copy], reader: EventReader) -> None:
    lots, warn = defaultdict(list), reader.context.warn
    unnamed, named = dict[str, str](), dict[str, str]()  # An event, by the parameter that it reads.
    for copy in copies:
        event = copy.event
        if event.named_lot:
            lots[event.named_lot].append(copy)
        if not (parameter := event.quantity and event.quantity.parameter):
            continue
        if event.independent:
            warn(
                f"{copy.key}: independent draws of one published parameter average out what is "
                "not known about it, which narrows the bounds and flatters redundancy."
            )
        else:
            (named if event.named_lot else unnamed).setdefault(parameter.upper(), copy.key)
    for parameter in sorted(named.keys() & unnamed.keys()):
        warn(
            f"{named[parameter]} names a lot and {unnamed[parameter]} does not, so their one "
            "parameter is drawn apart, which flatters redundancy. Name a lot in both or neither."
        )
    for lot, members in lots.items():
        drawn = [{each.stream for each in deviates_in(reader.probability(c))} for c in members]
        streams = set().union(*drawn)
        if reader.hours != 0 and not all(drawn):
            warn(
                f"Lot '{lot}' does nothing for {members[drawn.index(set())].name}, whose "
                "probability is fixed. For failures that come together, use [common_causes]."
            )
        elif len(streams) > 1:
            warn(f"Lot '{lot}' mixes parameters, codes or literals, which are drawn apart.")
        elif len(members) == 1 and streams == {f"lot {lot}"}:
            warn(f"Lot '{lot}' has only one event.{did_you_mean(lot, set(lots) - {lot})}")


def check_profiles(copies: Collection[Copy], reader: EventReader) -> None:
    read, warn = {"mission_time"}, reader.context.warn
    for copy in copies:
        event = copy.event
        if event.basis == "cycles" and event.cycles is None:
            read.add("cycles")
        if event.catalogue and (entry := catalogue.find(event.catalogue)):
            needed = [key.replace("_hours", "_time") for key in catalogue.needs(entry)]
            read.update(needed)
            own = event.profile.model_dump(exclude_none=True) if event.profile else {}
            if idle := [key for key in own if key not in needed]:
                warn(
                    f"{copy.key}.profile: {entry.code} does not read {first_few(idle)}. "
                    f"It reads {', '.join(needed) or 'no profile'}."
                )
    if idle := [key for key in reader.profile.model_dump(exclude_none=True) if key not in read]:
        has_rates = any(copy.event.rate for copy in copies)
        hint = " A rate runs for the mission time, unless it has duty_cycle or over." * has_rates
        warn(f"profile: no event reads {first_few(idle)}.{hint}")
