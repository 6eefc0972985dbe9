"""The former place of a node of ``gates/shown.py``."""

from pl_mqet.gates.shown import SingularValueTransform

__all__ = ["SingularValueTransform"]
