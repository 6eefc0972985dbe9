"""The random choices of one case, and a record of them."""

from collections.abc import Hashable, Sequence
from typing import TypeVar

import numpy as np

Option = TypeVar("Option")


class Chance(np.random.Generator):
    """A generator that keeps a note of each named choice, to describe the case."""

    def __init__(self, *seed: int) -> None:
        super().__init__(np.random.PCG64(seed))
        self.notes: list[str] = []

    def pick(self, options: Sequence[Option], name: str = "") -> Option:
        option = options[self.integers(len(options))]
        return self.note(name, option) if name else option

    def note(self, name: str, value: Option) -> Option:
        self.notes.append(f"{name}={getattr(value, '__name__', value)}")
        return value

    def happens(self, probability: float) -> bool:
        return bool(self.random() < probability)

    def shuffled(self, options: Sequence[Option]) -> list[Option]:
        return [options[index] for index in self.permutation(len(options))]

    def scale(self) -> float:
        """Usually near 1, and now and then very large or very small."""
        return float(10 ** (self.uniform(-9, 9) if self.happens(0.15) else self.uniform(-1, 1)))

    def wires(self, count: int) -> list[Hashable]:
        labels = self.pick([range(count), range(count), range(7), ["a", "b", "q0", "anc0", 0, 11]])
        wires = list(labels) if len(labels) == count else self.shuffled(labels)[:count]
        return self.note("wires", wires)
