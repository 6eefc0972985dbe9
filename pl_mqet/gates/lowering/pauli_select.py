"""A select over Pauli words, in which letters that neighbouring words share are applied once.

The index values are the leaves of a binary tree. Each node gets a word, chosen by Fitch's parsimony
rule to differ from its parent's in few letters, and applies only that difference.
"""

import math
from collections.abc import Sequence

import numpy as np

from pl_mqet.gates.circuit import Controls, Step, Wire, wires_of
from pl_mqet.gates.primitives import PauliString, X, Y, Z, phase

# With I, X, Y, Z as 0, 1, 2, 3, the product of two letters is their XOR, times a power of i.
_CODES = {"X": 1, "Y": 2, "Z": 3}
_GATES = {1: X, 2: Y, 3: Z}
_POWERS_OF_I = np.array([[0, 0, 0, 0], [0, 0, 1, 3], [0, 3, 0, 1], [0, 1, 3, 0]])
_LOWEST = np.array([0, 0, 1, 0, 2, 0, 1, 0, 3, 0, 1, 0, 2, 0, 1, 0], np.uint8)


def are_words(terms: Sequence[Step]) -> bool:
    """Whether each step is a plain Pauli word."""
    return all(isinstance(term.circuit, PauliString) and not term.controls for term in terms)


def _best_letters(terms: Sequence[Step], width: int) -> list[np.ndarray]:
    """For each level, node and wire, the letters that serve its leaves best, as four bits."""
    column = {wire: place for place, wire in enumerate(wires_of(terms))}
    best = np.full((2**width, len(column)), 15, np.uint8)
    best[: len(terms)] = 1
    for row, term in zip(best, terms, strict=False):
        for wire, letter in zip(term.wires, term.circuit.label, strict=True):
            row[column[wire]] = 1 << _CODES[letter]
    levels = [best]
    while len(best) > 1:
        common = best[0::2] & best[1::2]
        best = np.where(common, common, best[0::2] | best[1::2])
        levels.append(best)
    return levels


def controlled_letters(terms: Sequence[Step], width: int) -> int:
    """How many letters ``select_words`` applies under an index of ``width`` wires: a CNOT each."""
    levels = _best_letters(terms, width)[:-1]
    return sum(int(np.sum(best[0::2] & best[1::2] == 0)) for best in levels)


def select_words(index: Sequence[Wire], terms: Sequence[Step], angles: np.ndarray) -> list[Step]:
    """On index value ``j``, apply the word ``terms[j]`` and the phase ``angles[j]``.

    Values past the last word stand for earlier ones, as in ``select``.
    """
    wires, levels = wires_of(terms), _best_letters(terms, len(index))
    steps: list[Step] = []

    def visit(level: int, node: int, controls: Controls, word: np.ndarray, power: int) -> None:
        if level and (2 * node + 1) << (level - 1) >= len(terms):
            return visit(level - 1, 2 * node, controls, word, power)
        choices = levels[level][node]
        next_word = np.where(choices >> word & 1, word, _LOWEST[choices])
        change = next_word ^ word
        steps.extend(_GATES[change[k]].on(wires[k]).when(controls) for k in np.flatnonzero(change))
        power += int(_POWERS_OF_I[change, word].sum())
        if level:
            for bit in (False, True):
                visit(
                    level - 1, 2 * node + bit, (*controls, (index[-level], bit)), next_word, power
                )
        elif rest := math.remainder(angles[node] - power % 4 * math.pi / 2, 2 * math.pi):
            steps.append(phase(rest).when(controls))

    visit(len(index), 0, (), np.zeros(len(wires), np.uint8), 0)
    return steps
