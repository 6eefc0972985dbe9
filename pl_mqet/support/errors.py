"""The refusals. Each message names the argument, the measured cause and the remedy."""


class MQETError(ValueError):
    """Base class of every refusal, except those of a wrong type."""


class InputError(MQETError):
    """An argument has a wrong shape, value or wire, or lacks a property that is needed."""


class ToleranceError(MQETError):
    """The requested accuracy could not be reached."""


class LimitError(MQETError):
    """The work would pass a stated limit on size."""
