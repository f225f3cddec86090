"""An analysis as the address asks for it: live, or under a what-if."""

import asyncio
from typing import NamedTuple

from faultwatch.live.models.compiler import Key
from faultwatch.live.results.evaluation import Result
from faultwatch.monitor import Monitor
from faultwatch.page.address import Address
from faultwatch.page.views.overview import other_analyses
from faultwatch.presentation.parts import Json
from faultwatch.questions.what_if import WhatIf, suppose, what_if
from faultwatch_models.formats.document import Document


class Supposition(NamedTuple):
    live: Result
    shown: Result
    trees: list[Json]
    others: list[Json]
    """What the what-if touches, each `before` and `after`."""


async def supposition(monitor: Monitor, address: Address, key: Key) -> Supposition:
    live = await monitor.replica.result(key)
    if not address.settings:
        return Supposition(live, live, [], [])
    question = Document({"set": address.settings, "model": key.model}).parse(WhatIf)
    touched, loaded = await what_if(monitor, question), await monitor.replica.library.get(key.model)
    shown = await asyncio.to_thread(suppose, live, loaded.compiled, question)
    return Supposition(live, shown, touched["trees"], list(other_analyses(touched)))
