"""Refusals that are not about the form of the input. The API gives each its own status."""

from faultwatch_models import FaultwatchError, InputError


class NotFound(InputError):
    """The request names something that does not exist."""


class Conflict(InputError):
    """The request is well formed, but does not agree with what is stored."""


class TooLarge(InputError):
    def __init__(self, what: str, most: object, setting: str) -> None:
        super().__init__(f"{what}; the limit is {most} (limits.{setting} in the config file)")


def too_many(things: str, most: int) -> TooLarge:
    return TooLarge(f"there would be too many {things}", most, things)


class NotReady(FaultwatchError):
    """Trying again later may work."""
