"""The distribution of the number working, for each draw of the parameters.

Given a draw, spacecraft fail independently, except that a failed launch loses its whole batch. The
generating function of the count is then the product over batches of f + (1 - f) (q + (1 - q) z)^n,
where f is the chance that the launch fails and q the chance that one of its n spacecraft has.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.fft import next_fast_len
from scipy.special import gammaln

from orbitrel.distributions import Floats

_MOST_DIRECT = 1e7  # Spacecraft squared, times draws.
_BLOCK = 16  # Spacecraft that are multiplied out one by one.
_IN_CACHE = 4096  # Draws of blocks that are worked on at once.
_NEGLIGIBLE = 37.0  # exp(-37) is below a float's precision.
_NOISE = 1e-14  # Of a Fourier transform.
_LEAST_LOG = -230.0  # Chances under 1e-100 are dropped, since underflow is slow.

Spectrum = NDArray[np.complex128]


class Batch(NamedTuple):
    """`launch_failure` is None if the launch is certain. Fixed chances have one draw."""

    size: int
    failure: Floats
    launch_failure: Floats | None = None


@dataclass(frozen=True, eq=False)
class Count:
    """In draw d, `chances[k, d]` is the chance that `least[d] + k` work."""

    least: NDArray[np.int64]
    chances: Floats

    @property
    def _numbers(self) -> NDArray[np.int64]:
        return np.arange(len(self.chances))[:, None] + self.least

    def at_least(self, needed: int) -> Floats:
        enough = self._numbers >= needed
        above, below = (self.chances.sum(axis=0, where=side) for side in (enough, ~enough))
        return np.asarray(above / (above + below))

    def mean_above(self, number: int) -> float:
        return float((self.chances * (self._numbers - number).clip(0)).sum(axis=0).mean())

    def predictive(self) -> Floats:
        """The chance of each number from 0, over all the draws."""
        summed = np.bincount(self._numbers.ravel(), self.chances.ravel())
        return np.asarray(summed / summed.sum())


def jointly(counts: Sequence[Count], each: Sequence[int], in_all: int) -> Floats:
    """Draws of the chance that each count has its own number, and their sum has `in_all`."""
    kept = [c.chances * (c._numbers >= least) for c, least in zip(counts, each, strict=True)]
    chances = reduce(_product, kept)
    numbers = np.arange(len(chances))[:, None] + sum(count.least for count in counts)
    return np.asarray((chances * (numbers >= in_all)).sum(axis=0).clip(0, 1))


def _product(first: Floats, second: Floats) -> Floats:
    short, long = sorted((first, second), key=len)
    draws, size = max(first.shape[1], second.shape[1]), len(first) + len(second) - 1
    if draws == 1:
        return np.convolve(short[:, 0], long[:, 0])[:, None]
    if len(short) * len(long) * draws > _MOST_DIRECT:
        padded = next_fast_len(size, real=True)
        spectrum = np.fft.rfft(short, padded, axis=0) * np.fft.rfft(long, padded, axis=0)
        product = np.fft.irfft(spectrum, padded, axis=0)[:size]
        return np.where(product > _NOISE, product, 0.0)
    product = np.zeros((size, draws))
    for place, chance in enumerate(short):
        product[place : place + len(long)] += chance * long
    return product


def _binomial(batch: Batch) -> Floats:
    size, working = batch.size, np.arange(batch.size + 1.0)
    with np.errstate(divide="ignore"):  # Held finite, so that 0 log 0 is 0.
        each = np.array([np.log1p(-batch.failure), np.log(batch.failure)]).clip(-1e30)
    logs = np.column_stack([working, size - working]) @ each
    logs += (gammaln(size + 1) - gammaln(working + 1) - gammaln(size - working + 1))[:, None]
    chances: Floats = np.exp(logs, out=np.zeros_like(logs), where=logs > _LEAST_LOG)
    if batch.launch_failure is not None:
        chances = chances * (1 - batch.launch_failure)
        chances[0] += batch.launch_failure
    return chances


def _blocks(failures: Sequence[Floats], draws: int) -> Iterator[Floats]:
    """The distributions of single spacecraft, a block of them at a time."""
    width = min(_BLOCK, len(failures)) or 1
    step = width * max(1, _IN_CACHE // draws)
    for start in range(0, len(failures), step):
        some = failures[start : start + step]
        table = np.ones((math.ceil(len(some) / width) * width, draws))
        for place, failure in enumerate(some):
            table[place] = failure
        chances = np.zeros((width + 1, len(table) // width, draws))
        chances[0] = 1
        for place in range(width):
            fails = table[place::width]
            more = chances[: place + 1] * (1 - fails)
            chances[: place + 1] *= fails
            chances[1 : place + 2] += more
        for place, block in enumerate(chances.swapaxes(0, 1)):
            yield block[: len(some) - place * width + 1]


def _factors(batches: Sequence[Batch], draws: int) -> Iterator[Floats]:
    singles = []
    for batch in batches:
        if batch.launch_failure is None and batch.size < _BLOCK // 2:
            singles += [batch.failure] * batch.size
        else:
            yield _binomial(batch)
    yield from _blocks(singles, draws)


def _by_transform(batches: Sequence[Batch], draws: int) -> Count:
    """Leaves out only the numbers and the frequencies that are provably negligible."""
    risky = [(b.size, b.failure, b.launch_failure) for b in batches if b.launch_failure is not None]
    sure = [batch for batch in batches if batch.launch_failure is None]
    mean, variance = np.zeros(draws), np.zeros(draws)
    for batch in sure:
        mean += (working := batch.size * (1 - batch.failure))
        variance += working * batch.failure
    sure_variance, total = variance.min(), sum(batch.size for batch in batches)
    for size, failure, lost in risky:
        mean += (1 - lost) * (working := size * (1 - failure))
        variance += (1 - lost) * working * (failure + lost * working)
    # Bernstein's inequality bounds the distance from the mean.
    jump = max((size for size, _, _ in risky), default=1) * _NEGLIGIBLE / 3
    reach = math.ceil(jump + math.sqrt(jump**2 + 2 * _NEGLIGIBLE * variance.max())) + 1
    least = (np.rint(mean).astype(np.int64) - reach).clip(0)
    length = min(2 * reach, total - int(least.min())) + 1
    width = next_fast_len(length, real=True)
    # One spacecraft's transform has a modulus of at most exp(-q (1 - q) (1 - cos angle)).
    turn = 1 - np.cos(2 * np.pi * np.arange(width // 2 + 1) / width)
    bound = np.exp(-sure_variance * turn)
    for size, failure, lost in risky:
        spread = size * (failure * (1 - failure)).min()
        bound *= lost.max() + (1 - lost.max()) * np.exp(-spread * turn)
    kept = np.arange(np.count_nonzero(bound > math.exp(-_NEGLIGIBLE)))
    roots = np.exp(-2j * np.pi * np.arange(width) / width)

    def times(spectrum: Spectrum, factors: Iterable[Floats]) -> Spectrum:
        waves = np.empty((0, 0))
        for factor in factors:
            if len(factor) > len(waves):  # Real and imaginary parts side by side, for speed.
                waves = roots[np.outer(np.arange(len(factor)), kept) % width].view(float)
            spectrum *= (factor.T @ waves[: len(factor)]).view(complex)
        return spectrum

    if risky and sure:  # These are far cheaper on their own, in a narrower window.
        first = count_of(sure)
        spectrum = times(roots[np.outer(first.least - least, kept) % width], [first.chances])
        batches = [batch for batch in batches if batch.launch_failure is not None]
    else:
        spectrum = roots[np.outer(-least, kept) % width]
    chances = np.fft.irfft(times(spectrum, _factors(batches, draws)), width).T[:length]
    chances[chances < _NOISE] = 0
    return Count(least, chances / chances.sum(axis=0))


def draws_in(batches: Sequence[Batch]) -> int:
    chances = (each for b in batches for each in (b.failure, b.launch_failure) if each is not None)
    return max(map(len, chances), default=1)


def count_of(batches: Sequence[Batch]) -> Count:
    total, draws = sum(batch.size for batch in batches), draws_in(batches)
    if total**2 * draws > _MOST_DIRECT:
        return _by_transform(batches, draws)
    chances = reduce(_product, _factors(batches, draws), np.ones((1, draws)))
    return Count(np.zeros(draws, np.int64), chances)
