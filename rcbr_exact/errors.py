"""The exceptions and warnings of the package."""


class RcbrError(Exception):
    """Base class of every error that the package raises on purpose."""


class InputError(RcbrError, ValueError):
    """Data, an argument or a file cannot be used. The message names the place and the remedy."""


class TooLargeError(RcbrError):
    """Work was refused because it passes a stated limit. The message gives a way round it."""


class FloatNoiseWarning(UserWarning):
    """A column looks as if floating-point arithmetic had disturbed short decimals."""
