"""What a build takes on trust or finds amiss, as sentences for the user."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from pl_mqet.support.errors import AssumptionWarning, warn


class Caveat(NamedTuple):
    """A sentence for the user.

    An assumption is listed in ``op.assumptions``, a warning is warned of, and a doubt is both.
    """

    text: str
    kind: Literal["assumption", "doubt", "warning"] = "assumption"


def assumptions_among(caveats: Sequence[Caveat]) -> list[str]:
    """The sentences that belong in ``op.assumptions``."""
    return [text for text, kind in caveats if kind != "warning"]


def warn_of_caveats(caveats: Sequence[Caveat]) -> None:
    """Give one warning for all doubts and findings."""
    sentences = [text for text, kind in dict.fromkeys(caveats) if kind == "warning"]
    if doubts := [text for text, kind in dict.fromkeys(caveats) if kind == "doubt"]:
        sentences.append(
            f"epsilon holds only if this is true, which is too costly to check: {' '.join(doubts)} "
            "See op.assumptions; check=False silences this warning."
        )
    if sentences:
        warn(" ".join(sentences), AssumptionWarning)
