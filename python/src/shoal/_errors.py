"""The exceptions that the package raises."""

from __future__ import annotations


class Error(Exception):
    """The base of this package's exceptions."""


class RefusedError(Error):
    """The agent or the coordinator has said no. The text says why, and how to mend it."""

    def __init__(self, why: str, status: int | None = None) -> None:
        super().__init__(why)
        self.status = status
        """The HTTP status, or None on a vehicle."""


class NoAnswerError(Error):
    """No answer has come in time. What was asked may have been done all the same."""

    def __init__(self, why: str, id: str | None = None) -> None:
        super().__init__(why)
        self.id = id
        """Ask again with this `id`, and it is not done twice."""
