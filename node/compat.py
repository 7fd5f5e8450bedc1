"""MicroPython's `const`, in a form that CPython and mypy accept too."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeVar

    T = TypeVar("T")


def const(value: "T") -> "T":
    """The board's compiler inlines `_NAME = const(...)`, so that the name takes none of its heap."""
    return value
