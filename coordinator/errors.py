"""The errors that hushnet raises on purpose. Each message is one line that a user can act on."""


class HushnetError(Exception):
    """Base of every error below."""


class InputError(HushnetError, ValueError):
    """A file, option or argument is wrong. The message names the file, the place and the cause."""


class BrokerError(HushnetError):
    """The broker can't be started or reached, or it refused us."""


class StoreError(HushnetError):
    """The database can't be opened or written."""
