"""The one exception that the package raises for bad input."""


class InputError(ValueError):
    """A file, message, parameter or argument cannot be used; the text names the cause."""
