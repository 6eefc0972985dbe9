"""Draw the case of one seed, run it and judge it."""

import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal

import pl_mqet as mq
from benchmarks import exact
from benchmarks.soak.cases import Case
from benchmarks.soak.chance import Chance
from benchmarks.soak.emulation import require_agreement
from benchmarks.soak.routes import simulate
from benchmarks.soak.thresholds import lowered
from benchmarks.soak.uses import OPERATIONS
from pl_mqet.support.errors import MQETError

ROUNDING = 1e-13
"""The error allowed on top of epsilon, relative to alpha, where epsilon leaves rounding out: in
constructors, algebra and amplification. A transform's epsilon counts rounding, and gets no more."""

MAX_QUBITS = 16
MAX_CALLS = 1500
MAX_WORK = 2**22
"""Calls times amplitudes. A case past any of these three is built, not run, and drawn again."""


@dataclass(frozen=True)
class Verdict:
    seed: int
    operation: str
    outcome: Literal["passed", "refused", "assumed", "failed"]
    detail: str
    choices: str
    error_share: float = 0.0
    """The error, as a share of what is allowed."""
    redraws: int = 0

    def __str__(self) -> str:
        return (
            f"seed {self.seed} {self.outcome}: {self.detail}\n    {self.operation}: {self.choices}"
        )


def judge(seed: int, operation: Callable[[Chance], Case] | None = None) -> Verdict:
    """Unless it is given, the seed picks the operation too."""
    operation = operation or Chance(seed).pick(OPERATIONS)
    for redraws in count():
        rng, share = Chance(seed, redraws + 1), 0.0
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                warnings.simplefilter("error", RuntimeWarning)
                case = operation(rng)
                if case.op.epsilon <= case.tol and not _is_small(case.op):
                    continue
                fault, share = _find_fault(rng, case)
            outcome, detail = ("failed", fault) if fault else ("passed", repr(case.op))
        except MQETError as error:
            outcome, detail = "refused", f"{type(error).__name__}: {error}"
        except AssertionError:
            outcome, detail = "failed", traceback.format_exc(limit=-1)
        except Exception:
            outcome, detail = "failed", traceback.format_exc(limit=-3)
        break
    return Verdict(seed, operation.__name__, outcome, detail, ", ".join(rng.notes), share, redraws)


def judge_past_thresholds(seed: int, operation: Callable[[Chance], Case] | None = None) -> Verdict:
    """The same case, by the algorithms for large inputs. It may then be refused, but not wrong."""
    with lowered(seed) as names:
        verdict = judge(seed, operation)
    # These inputs break what a skipped check takes on trust. The operation must name that one.
    broken = ["no spike"] if verdict.operation == "spiked" else []
    if "single_precision" in verdict.choices:
        broken += ["commute", "is normal", "is Hermitian"]
    assumptions = verdict.detail.partition("Assumed:")[2]
    if verdict.outcome == "failed" and any(words in assumptions for words in broken):
        verdict = replace(verdict, outcome="assumed", error_share=0.0)
    return replace(verdict, choices=f"{verdict.choices}; lowered: {', '.join(names)}")


def _is_small(op: mq.BlockEncoding) -> bool:
    qubits, calls = len(op.wires), sum(op.queries)
    return qubits <= MAX_QUBITS and calls <= MAX_CALLS and calls * 2**qubits <= MAX_WORK


def _find_fault(rng: Chance, case: Case) -> tuple[str | None, float]:
    op = case.op
    if not op.epsilon <= case.tol:
        return f"epsilon is above tol={case.tol:.3g} in {op!r}", 0.0
    if case.check:
        case.check()
    actual, expected, emulated = simulate(rng, case)
    if case.least_probability is not None:
        length = exact.norm(actual)
        if not length**2 >= case.least_probability:
            return f"the probability is {length**2}, below {case.least_probability}", 0.0
        expected = length * expected
    if actual.shape != expected.shape:
        return f"the shape is {actual.shape}, not {expected.shape}", 0.0
    rounding = ROUNDING * op.alpha if type(op) is mq.BlockEncoding or not op.epsilon else 0.0
    error, allowed = exact.norm(actual - expected), op.epsilon + rounding
    fault = f"the error is {error:.3g}, which is {error - allowed:.3g} too much, in {op!r}"
    assumed = "".join(f" Assumed: {text}" for text in op.assumptions)
    if error <= allowed:
        require_agreement(f"the result of {op!r}{assumed}", emulated, actual, op.alpha)
    return None if error <= allowed else fault + assumed, error / allowed
