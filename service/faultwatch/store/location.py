"""How a person names the store, and the replica that has it open, in a command."""

import re
import shlex
import socket
from typing import NamedTuple

from faultwatch.config import Settings


class Location(NamedTuple):
    store: str = "the store"
    flags: str = ""
    """Those that make `backup` and `restore` use this store. They hold no password."""
    url: str = ""
    """This replica's own, since `external_url` may lead to any."""
    host: str = ""

    @classmethod
    def of(cls, settings: Settings) -> "Location":
        if settings.redis_url is None:
            flag, place = "--data-dir", str(settings.data_dir.absolute())
            store = f"the embedded store in {place}"
        else:
            flag, place = "--redis-url", _without_password(settings.redis_url.get_secret_value())
            store = f"the store at {place}"
        return cls(store, f"{flag} {shlex.quote(place)}", f"http://{settings.listen}", socket.gethostname())

    def restore_command(self, *, replace: bool) -> str:
        words = ["faultwatch restore FILE", "--replace" if replace else "", self.flags]
        return " ".join(filter(None, words))

    def recover_command(self, decision: str) -> str:
        return f"faultwatch recover --{decision}" + (f" --url {self.url}" if self.url else "")

    def remedy(self, *, replace: bool) -> str:
        """What to run after a loss of data."""
        return (
            f"Run `{self.recover_command('keep')}` to write back what a replica remembers, "
            f"`{self.restore_command(replace=replace)}` to put back a backup, "
            f"or `{self.recover_command('accept')}` to go on from the store as it is"
        )


def _without_password(url: str) -> str:
    """The user and the options stay, since a command needs them to connect."""
    scheme, _, rest = url.partition("://")
    rest = re.sub(r"(?<=[?&])password=[^&]*&?", "", rest).rstrip("?&")
    login, _, place = rest.rpartition("@")
    user = login.partition(":")[0]
    return f"{scheme}://{user}@{place}" if user else f"{scheme}://{place}"
