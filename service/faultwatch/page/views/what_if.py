"""An analysis as the query asks for it: live, or under a what-if."""

import asyncio
from typing import NamedTuple

from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.evaluation import Result
from faultwatch.monitor import Monitor
from faultwatch.page.query import PageQuery
from faultwatch.page.tables import risk
from faultwatch.presentation.content import Table
from faultwatch.questions.what_if import WhatIf, apply_what_if, changes_by, for_instances, what_if
from faultwatch_models.formats.document import Document
from faultwatch_models.risk.what_if import with_literal_names


class WhatIfResult(NamedTuple):
    live: Result
    shown: Result
    tables: list[Table]
    """Every analysis that the what-if touches, before and after."""


async def requested_result(monitor: Monitor, query: PageQuery, key: AnalysisKey) -> WhatIfResult:
    live = await monitor.replica.result(key)
    if not query.settings:
        return WhatIfResult(live, live, [])
    loaded = await monitor.replica.models.get(key.model)
    settings = with_literal_names(query.assignments, loaded.compiled.model)
    question = Document({"set": settings, "model": key.model}).parse(WhatIf)
    question = await for_instances(monitor.replica, question)
    touched = await what_if(monitor, question)
    snapshot = monitor.replica.state.snapshot()
    changes = await asyncio.to_thread(changes_by, question, snapshot)
    shown = await asyncio.to_thread(apply_what_if, live, loaded.compiled, question, changes, snapshot.needs)
    return WhatIfResult(live, shown, risk.what_if(touched))
