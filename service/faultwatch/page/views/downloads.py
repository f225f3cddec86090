"""The drawings and tables of an analysis, as files."""

import asyncio

from faultwatch.errors import NotFound
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.monitor import Monitor
from faultwatch.page.query import PageQuery
from faultwatch.page.views.tree import states_of
from faultwatch.page.views.what_if import requested_result
from faultwatch.presentation.analyses import PRESENTERS, fault_trees
from faultwatch.presentation.content import HTML, Content
from faultwatch.presentation.files import Writers, as_csv, writers
from faultwatch_models.errors import unknown

_CUT_SETS = 1000


def _writers(result: Result, section: str) -> Writers:
    if section in PRESENTERS:
        return writers(PRESENTERS[section](result.finding.to_json(), HTML))
    risk = risk_of(result)
    content = Content(tables=[fault_trees.importance(risk.to_json(), risk.tree.model)])

    # Cut sets can take long, so they are listed only if their file is the one asked for.
    def cut_sets() -> str:
        return as_csv(fault_trees.cut_sets(risk.tree.cut_sets(risk.state).to_json(_CUT_SETS)))

    return writers(content, states_of(result)) | {"cut-sets.csv": cut_sets}


async def download(monitor: Monitor, query: PageQuery, key: AnalysisKey, name: str) -> str:
    result = (await requested_result(monitor, query, key)).shown
    files = await asyncio.to_thread(_writers, result, key.section)
    if name not in files:
        raise NotFound(unknown("file", name, files))
    return await asyncio.to_thread(files[name])
