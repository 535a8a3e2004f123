"""What must work, written as in `bus and (pump or valve) and at_least(2, a, b, c)`."""

import ast
import keyword
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from orbitrel.predictions.context import ModelError

Mode = Literal["normal", "minimum"]
MOST_DEPTH = 100
_FORMS = "Use names, and, or, not, brackets, at_least(2, a, b, c) and system.minimum."
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")


@dataclass(frozen=True)
class Name:
    name: str
    mode: Mode | None = None


@dataclass(frozen=True)
class Not:
    term: "Logic"


@dataclass(frozen=True)
class AtLeast:
    """`and` needs all of its terms, and `or` one."""

    count: int
    terms: tuple["Logic", ...]


Logic = Name | Not | AtLeast


def check_name(name: str, key: str) -> None:
    if not _NAME.fullmatch(name):
        raise ModelError(key, "a name starts with a letter, and has only letters, digits and _.")
    if keyword.iskeyword(name) or name == "at_least":
        raise ModelError(key, f"'{name}' is a reserved word. Choose another name.")


def parse(text: str, key: str) -> Logic:
    """Python's grammar reads the text. Nothing in it is run."""
    try:
        tree = ast.parse(" ".join(text.split()), mode="eval") if "#" not in text else None
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        tree = None
    if tree is None:
        raise ModelError(key, f"cannot read '{text[:80]}'. {_FORMS}")
    return _logic(tree.body, key, 0)


def _logic(node: ast.expr, key: str, depth: int) -> Logic:
    if depth > MOST_DEPTH:
        raise ModelError(key, f"this is nested more than {MOST_DEPTH} deep.")
    match node:
        case ast.Name(name):
            return Name(name)
        case ast.Attribute(ast.Name(name), "normal"):
            return Name(name, "normal")
        case ast.Attribute(ast.Name(name), "minimum"):
            return Name(name, "minimum")
        case ast.UnaryOp(ast.Not(), operand):
            return Not(_logic(operand, key, depth + 1))
        case ast.BoolOp(operator, values):
            terms = tuple(_logic(value, key, depth + 1) for value in values)
            return AtLeast(len(terms) if isinstance(operator, ast.And) else 1, terms)
        case ast.Call(ast.Name("at_least"), [ast.Constant(int(count)), *values], []):
            terms = tuple(_logic(value, key, depth + 1) for value in values)
            if not 1 <= count <= len(terms):
                raise ModelError(key, f"at_least cannot need {count} of {len(terms)}.")
            if len(set(terms)) < len(terms):
                raise ModelError(key, "at_least lists one thing twice. Give each unit a name.")
            return AtLeast(count, terms)
    part = ast.unparse(node)[:80] if sum(1 for _ in ast.walk(node)) < MOST_DEPTH else "this"
    raise ModelError(key, f"cannot read '{part}'. {_FORMS}")


def names_in(logic: Logic) -> Iterator[Name]:
    if isinstance(logic, Name):
        yield logic
    else:
        for term in (logic.term,) if isinstance(logic, Not) else logic.terms:
            yield from names_in(term)
