"""Every error that greentab raises on purpose."""


def inert(message: str) -> str:
    """A message that may quote a user's file, with nothing that a terminal would act on."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in message)


class GreentabError(Exception):
    """The base class of every error that greentab raises on purpose."""


class InputError(GreentabError, ValueError):
    """Input that cannot be used. It is also a ``ValueError``.

    Attributes
    ----------
    field : str
        The path of what is at fault, such as ``stack.layers[2].thickness``, or a file and a line.
    cause : str
        What is wrong with it, and often what to write instead.
    """

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(field, cause)
        self.field = field
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}" if self.field else self.cause


class RangeError(GreentabError, ValueError):
    """A point outside what a table covers, or a frequency outside a band. It is also a ``ValueError``."""


class AccuracyError(GreentabError, ArithmeticError):
    """The tolerance could not be met, or the value is not defined. It is also an ``ArithmeticError``."""


class CorruptTableError(GreentabError):
    """A stored table is incomplete, damaged or of an unknown format."""


class DeviceError(GreentabError):
    """The device asked for is missing or cannot be trusted."""


class ServiceError(GreentabError):
    """The service could not be reached, or could not do the work."""
