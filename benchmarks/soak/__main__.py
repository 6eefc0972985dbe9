"""``python -m benchmarks.soak [--cases 2000] [--start 0]``; a seed alone gives its case again.

A case fails if its error exceeds ``epsilon``, if ``epsilon`` exceeds ``tol`` with exact inputs,
on a wrong gradient or measurement, or on any exception but the package's own refusals. Every
request is valid, so refusals are listed too.
"""

import argparse
import re
import sys
import time
from collections import Counter

from benchmarks.report import print_table
from benchmarks.soak.chance import Chance
from benchmarks.soak.uses import AWKWARD, OPERATIONS
from benchmarks.soak.verdict import Verdict, judge, judge_past_thresholds

OUTCOMES = ("passed", "refused", "assumed", "failed")


def summarise(verdicts: list[Verdict]) -> None:
    counts = Counter((verdict.operation, verdict.outcome) for verdict in verdicts)
    rows = [
        [
            name,
            *(counts[name, outcome] for outcome in OUTCOMES),
            f"{max(v.error_share for v in verdicts if v.operation == name):.3g}",
        ]
        for name in sorted({verdict.operation for verdict in verdicts})
    ]
    print_table(["operation", *OUTCOMES, "largest error / allowed"], rows)
    refusals = [verdict.detail for verdict in verdicts if verdict.outcome == "refused"]
    kinds = Counter(re.sub(r"-?\d[\d.,e+-]*", "#", detail)[:100] for detail in refusals)
    if kinds:
        print_table(["refusal", "cases"], kinds.most_common())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=2000, help="how many seeds to run")
    parser.add_argument("--start", type=int, default=0, help="the first seed")
    parser.add_argument("--verbose", action="store_true", help="describe passing cases too")
    parser.add_argument("--lowered", action="store_true", help="lower the thresholds in the code")
    groups = {kind.__name__: [kind] for kind in OPERATIONS} | {"awkward": AWKWARD}
    parser.add_argument("--only", choices=groups, help="draw one kind of case, or the awkward ones")
    arguments = parser.parse_args()
    kinds = groups.get(arguments.only, OPERATIONS)
    judge_case = judge_past_thresholds if arguments.lowered else judge
    began, verdicts = time.perf_counter(), []
    for seed in range(arguments.start, arguments.start + arguments.cases):
        verdicts.append(judge_case(seed, Chance(seed).pick(kinds)))
        if arguments.verbose or verdicts[-1].outcome != "passed":
            print(verdicts[-1], flush=True)
    summarise(verdicts)
    totals = Counter(verdict.outcome for verdict in verdicts)
    print(
        ", ".join(f"{totals[outcome]:,} {outcome}" for outcome in OUTCOMES),
        f"in {time.perf_counter() - began:.0f} s.",
        f"{sum(verdict.redraws for verdict in verdicts)} oversized draws were replaced.",
    )
    return 1 if totals["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
