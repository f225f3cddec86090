"""The needs of the stored models, as one graph. Every replica has it whole, whatever its shard."""

from collections import defaultdict
from collections.abc import Mapping

from faultwatch.live.models.documents import model_of
from faultwatch.store.changes import StoredModel
from faultwatch_models.schema.needs import Graph, ModelNeeds, joined

# A document is compact JSON, in which a quote inside a text is escaped. So these are found only as keys.
_MARKS = ('"needs":', '"witness":', *(f'"kind":"{kind}"' for kind in ("zone", "host", "service", "instance")))


class NeedsIndex:
    """Reads only the models that bear on needs, each once. Threads may share it: a race only repeats work."""

    def __init__(self) -> None:
        self._states_needs: dict[str, bool] = {}
        self._parts: dict[str, ModelNeeds] = {}
        """Both are by document."""
        self._last: tuple[Mapping[str, str], Graph] = {}, {}
        """The documents by name, and their graph. A writer asks for it on a thread before it stores them."""

    def graph(self, models: Mapping[str, StoredModel]) -> Graph:
        known, cached, parts = self._states_needs, self._parts, dict[str, ModelNeeds]()
        self._states_needs = states_needs = {
            text: known[text] if text in known else any(mark in text for mark in _MARKS)
            for text in (model.document for model in models.values())
        }

        documents = {name: each.document for name, each in models.items()}
        last_documents, graph = self._last
        if documents == last_documents:
            # The keys are replaced by equal ones, so that only the catalog's copy of each text stays.
            self._parts = {text: cached[text] for text in documents.values() if text in cached}
            self._last = documents, graph
            return graph

        def part(name: str) -> ModelNeeds:
            if (text := models[name].document) not in parts:
                parts[text] = cached.get(text) or ModelNeeds(model_of(text))
            return parts[text]

        stating = sorted(name for name, model in models.items() if states_needs[model.document])
        users = defaultdict(list)
        for name in sorted(models) if stating else ():
            for component in models[name].components:
                users[component].append(name)
        graph = joined(
            map(part, stating),
            lambda name: part(name) if name in models else None,
            lambda component: map(part, users[component]),
        )
        self._parts, self._last = parts, (documents, graph)
        return graph
