"""Settle what a word of several meanings is from its neighbours: "a", "2", "nominal"."""

from orbitrel.analyses.classifier.losses.terms import (
    EFFORTS,
    HARDWARE,
    NEGATIONS,
    NEVER,
    NOUNS,
    OUTCOMES,
    TAGS,
    Kind,
    Term,
    kinds,
)

PREDICATES = OUTCOMES | NEGATIONS | kinds("verb has still also for_good maybe earlier had briefly")
DETERMINERS = kinds("both all another ordinal other")
ENDS = kinds("stop comma and but after")
_AMBIGUOUS = kinds("number year letter article nominal not ordinal off back despite double")
_AMBIGUOUS |= kinds("works healthy responds deploys in_vain ceased after maybe")
_OF_SEQUENCE = kinds("since until again no_change ended")
_CITING = kinds("follow_up reference")
_OBJECTS = NOUNS | TAGS | DETERMINERS | kinds("word article it")
_IF_SWITCHED_OFF = {Kind.SWITCHED_OFF: Term(Kind.STOPPED), Kind.ENDED: Term(Kind.WORD)}
_SYMBOLS = "VWNCKGM"  # Of volts, watts and so on.


def kind_at(terms: list[Term], place: int) -> Kind:
    return terms[place].kind if 0 <= place < len(terms) else Kind.STOP


def _settle_number(terms: list[Term], place: int) -> Kind:
    before, after = kind_at(terms, place - 1), kind_at(terms, place + 1)
    follows_name = before in HARDWARE and not terms[place - 1].plural
    is_symbol = after is Kind.LETTER and terms[place + 1].tag in _SYMBOLS + "A" * (not follows_name)
    # "Wheel 2's" has the term of "2 s".
    is_measured = after is Kind.MEASURE or (after is Kind.PERIOD and not follows_name)
    if is_symbol or is_measured or before in kinds("period measure figure year"):
        return Kind.FIGURE
    return Kind.NUMBER


def _settle_letter(terms: list[Term], place: int) -> Kind:
    term, before, after = terms[place], kind_at(terms, place - 1), kind_at(terms, place + 1)
    if before is Kind.FIGURE and not term.tag.isdigit():
        return Kind.MEASURE
    if term.tag.isdigit():  # Written with #, which before a noun sets it apart from a count.
        return Kind.LETTER if after in HARDWARE and before not in HARDWARE else Kind.NUMBER
    if before is Kind.MEASURE and term.tag[1:].isdigit() and after not in PREDICATES:
        return Kind.FIGURE  # "ticket A45"
    if term.tag in ("X", "Y", "Z"):
        return Kind.AXIS
    if term.tag != "A":
        return Kind.LETTER
    is_capital = term.kind is Kind.LETTER
    stands_alone = after in ENDS | kinds("verb has failed lost not ceased destroyed")
    stands_alone &= kind_at(terms, place + 2) not in HARDWARE or after in ENDS
    if before in HARDWARE or before is Kind.ROLE:
        is_tag = is_capital or stands_alone
    elif before is Kind.WORD:
        is_tag = is_capital and (stands_alone or after in PREDICATES)
    else:
        is_tag = is_capital and stands_alone
    return Kind.LETTER if is_tag else Kind.ARTICLE


def _settle(terms: list[Term], place: int) -> Kind:
    """What a word of several meanings is in this place."""
    kind, before, after = terms[place].kind, kind_at(terms, place - 1), kind_at(terms, place + 1)
    if kind is Kind.NUMBER:
        return _settle_number(terms, place)
    if kind in (Kind.LETTER, Kind.ARTICLE):
        return _settle_letter(terms, place)
    if kind is Kind.YEAR and before is Kind.SERIAL:
        return Kind.NUMBER
    if kind is Kind.NOMINAL:
        is_pair = after is Kind.AND and kind_at(terms, place + 2) is Kind.ROLE
        is_subject = before in ENDS and after in kinds("failed destroyed lost")
        is_name = before in HARDWARE | TAGS and after in kinds("failed destroyed lost verb has")
        return Kind.ROLE if after in HARDWARE or is_pair or is_subject or is_name else Kind.HEALTHY
    if kind is Kind.NOT and before in HARDWARE and after is Kind.NUMBER:
        return Kind.SERIAL  # "wheel no 2"
    if kind is Kind.ORDINAL and before in (Kind.NUMBER, Kind.FIGURE) and after not in NOUNS:
        return Kind.PERIOD
    if kind is Kind.WORKS and after is Kind.VERB and before in ENDS:
        return Kind.WORD  # "Work is under way."
    if kind is Kind.DESPITE:
        is_of_effort = any(term.kind in EFFORTS for term in terms[place + 1 : place + 4])
        return Kind.IN_VAIN if is_of_effort else Kind.AFTER
    if kind is Kind.IN_VAIN and after in kinds("deploys remedy") and before not in EFFORTS:
        return Kind.NOT  # "impossible restart"
    if kind is Kind.IN_VAIN and after in HARDWARE and before in HARDWARE | TAGS:
        return Kind.PART  # "gyro 2 negative supply"
    if kind is Kind.CEASED and after in kinds("cured recovered"):
        return Kind.STOPPED  # "stop cleared by a reset"
    if kind is Kind.AFTER and after in ENDS - {Kind.AFTER}:
        return Kind.WORD  # "failed once, then worked"
    if kind is Kind.MAYBE and before in HARDWARE and place > 1 and terms[place - 2].covers:
        return Kind.VERB  # "neither wheel could be restarted"
    if kind is Kind.DOUBLE:
        is_of_failure = any(term.kind is Kind.FAILURE for term in terms[place + 1 : place + 4])
        return Kind.BOTH if is_of_failure else Kind.WORD
    if kind in (Kind.OFF, Kind.BACK):
        if kind is Kind.OFF and after is Kind.OF:
            return Kind.WORD  # "out of limits"
        is_state = (
            before in HARDWARE | TAGS | kinds("verb still it for_good") and after not in NOUNS
        )
        is_state |= kind is Kind.OFF and before in ENDS and after is Kind.FOR_GOOD
        return (Kind.STOPPED if kind is Kind.OFF else Kind.RECOVERED) if is_state else Kind.WORD
    if kind in (Kind.WORKS, Kind.HEALTHY) and after in HARDWARE and before in DETERMINERS:
        return Kind.WORD  # "the last good gyro"
    if kind is Kind.HEALTHY and after in NOUNS - HARDWARE and before not in HARDWARE | TAGS:
        return Kind.ARTICLE  # "normal operations" says nothing yet
    if kind in (Kind.RESPONDS, Kind.DEPLOYS) and after is Kind.PART and before in HARDWARE | TAGS:
        return Kind.PART  # "CMG 1 spin bearing"
    if kind is Kind.DEPLOYS and after in NOUNS - EFFORTS and before not in NEGATIONS | {Kind.TO}:
        return Kind.WORD if before in ENDS | DETERMINERS else kind  # "release mechanism"
    return kind


def _settle_sequence(terms: list[Term], place: int) -> Kind:
    """Words that say how long a state lasted, or what came of a remedy."""
    kind, after = terms[place].kind, kind_at(terms, place + 1)
    recent = terms[max(place - 4, 0) : place]
    if kind is Kind.SINCE:  # "has not turned since"
        is_denied = any(term.kind is Kind.NOT for term in recent)
        return Kind.FOR_GOOD if is_denied and after in ENDS else Kind.AFTER
    if kind is Kind.UNTIL:  # "would not start until it was warm"
        is_denied = kind_at(terms, place - 2) in NEGATIONS
        is_verb = kind_at(terms, place - 1) in kinds("deploys responds works recovered")
        is_remedy = after is Kind.IT or after in EFFORTS
        return Kind.BRIEFLY if is_denied and is_verb and is_remedy else Kind.BUT
    if kind is Kind.AGAIN:
        return Kind.FOR_GOOD if any(term.tag == NEVER for term in recent) else kind
    if kind is Kind.NO_CHANGE:
        if not any(term.kind in EFFORTS for term in recent):
            return Kind.INQUIRY
        return Kind.WORD if after in (Kind.IN, Kind.TO) else Kind.IN_VAIN
    if kind_at(terms, place - 1) in kinds("at for to until") or after in kinds(
        "until number figure"
    ):
        return Kind.WORD  # "switched off at end of mission"
    # "The spacecraft lost gyro 2" is not its end.
    return Kind.LOST if after in _OBJECTS else kind


def _settle_reference(terms: list[Term], place: int) -> None:
    """The id in "follow-up to A3" or "see NCR 7" names no unit."""
    kind, at = terms[place].kind, place + 1
    while at < place + 4 and kind_at(terms, at) in kinds("to of in measure serial fault"):
        at += 1
    is_cited = at > place + 1 or kind is Kind.REFERENCE
    at += is_cited and kind_at(terms, at) is Kind.WORD and not terms[at].tag
    found = kind_at(terms, at)
    is_id = found in kinds("number year figure") or (
        found in kinds("letter word") and terms[at].tag[-1:].isdigit()
    )
    is_id &= found is not Kind.NUMBER or kind_at(terms, at + 1) is not Kind.PERIOD
    is_id &= is_cited or found is not Kind.NUMBER or kind_at(terms, at + 1) not in HARDWARE
    if is_id:
        terms[place + 1 : at + 1] = [Term(Kind.FIGURE)] * (at - place)
    if kind is Kind.REFERENCE:
        terms[place] = Term(Kind.INQUIRY if is_id else Kind.WORD)


def settled(written: tuple[Term, ...]) -> list[Term]:
    terms = list(written)
    if any(term.kind is Kind.SWITCHED_OFF for term in terms):
        # A mission's end does not make a loss of a unit that was switched off for it.
        terms = [_IF_SWITCHED_OFF.get(term.kind, term) for term in terms]
    for place, term in enumerate(terms):
        if term.kind in _CITING:
            _settle_reference(terms, place)
        elif term.kind in _OF_SEQUENCE:
            terms[place] = term._replace(kind=_settle_sequence(terms, place))
        elif term.kind in _AMBIGUOUS and (kind := _settle(terms, place)) is not term.kind:
            terms[place] = term._replace(kind=kind)
    return terms
