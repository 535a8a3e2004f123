"""A digest of plain data: values with the same digest cannot be told apart."""

import hashlib
from dataclasses import fields, is_dataclass
from datetime import date

import numpy as np
import pandas as pd

from orbitrel.fingerprints import digest

_SCALARS = frozenset({type(None), bool, int, float, str})


def _array(values: np.ndarray) -> object:
    if values.dtype.hasobject:
        return values.shape, _spelt_out(values.tolist())
    return values.shape, values.dtype.str, hashlib.sha256(values.tobytes()).hexdigest()


def _column(values: "pd.Series | pd.Index") -> object:
    if isinstance(values.dtype, np.dtype):
        return _array(values.to_numpy())
    if isinstance(values.dtype, pd.CategoricalDtype):
        kind = values.dtype
        return _column(kind.categories), kind.ordered, _array(pd.Categorical(values).codes)
    return str(values.dtype), _spelt_out(values.tolist())


def _spelt_out(value: object) -> object:
    """As nested built-in values, whose repr, unlike an array's, is neither cut nor rounded."""
    if type(value) in _SCALARS or isinstance(value, date) or value is pd.NA:
        return value
    parts: object
    if isinstance(value, list | tuple):
        parts = [_spelt_out(item) for item in value]
    elif isinstance(value, dict):
        parts = [(_spelt_out(key), _spelt_out(item)) for key, item in value.items()]
    elif isinstance(value, np.ndarray | np.generic):
        parts = _array(np.asarray(value))
    elif isinstance(value, pd.DataFrame):
        parts = _column(value.index), [(name, _column(column)) for name, column in value.items()]
    elif is_dataclass(value) and not isinstance(value, type):
        parts = [_spelt_out(getattr(value, field.name)) for field in fields(value)]
    else:
        raise TypeError(f"A {type(value).__name__} is not plain data, so it has no digest.")
    return type(value).__module__, type(value).__qualname__, parts


def content_digest(*values: object) -> str:
    """Raises TypeError for what could hide an input, such as a connection, a path or a function."""
    return digest(map(_spelt_out, values))
