"""Settle what a word of several meanings is from its neighbours: "a", "2", "nominal"."""

from orbitrel.analyses.classifier.losses.terms import (
    EFFORTS,
    HARDWARE,
    NEGATIONS,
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
_AMBIGUOUS |= kinds("works healthy responds deploys")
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
    if kind is Kind.DOUBLE:
        is_of_failure = any(term.kind is Kind.FAILURE for term in terms[place + 1 : place + 4])
        return Kind.BOTH if is_of_failure else Kind.WORD
    if kind in (Kind.OFF, Kind.BACK):
        is_state = (
            before in HARDWARE | TAGS | kinds("verb still it for_good") and after not in NOUNS
        )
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


def settled(written: tuple[Term, ...]) -> list[Term]:
    terms = list(written)
    for place, term in enumerate(terms):
        if term.kind in _AMBIGUOUS and (kind := _settle(terms, place)) is not term.kind:
            terms[place] = term._replace(kind=kind)
    return terms
