"""A replica's components, driven by hand with no store."""

from math import inf

from faultwatch.intake.needs_carryover import superseded
from faultwatch.live.state.components import Components
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.store.changes import Imported, Observed
from faultwatch_models import Scenario, Status, loads
from faultwatch_models.causes.episodes import Margins
from faultwatch_models.schema.needs import graph_of
from faultwatch_models.status.reports import SEVERITY


class World:
    def __init__(self, text, *others):
        self.model, self.now, self.writes = loads(text), 0, 0
        self.graph = graph_of(self.model, map(loads, others))
        self.components = Components(lambda _: 1, 0, Margins(), lambda: self.graph)

    def see(self, time, status, *names, until=inf, ttl=inf):
        source = "calendar" if status == "maintenance" else "probe"
        rows = [(name, source, time, 0, SEVERITY[Status(status)], until, ttl, inf, "") for name in names]
        self.writes += 1
        self.components.ledger.observe(Observed(rows), (self.writes, 0))
        return self.at(time)

    def imports(self, name, observed, outages):
        record = {"observed": observed, "outages": outages}
        self.components.ledger.add_imports(Imported({name: record}), (0, 0))
        return self.at(0)

    def at(self, time):
        self.now = max(self.now, time)
        due = self.components.take_due(self.now, 10**6)
        self.components.refresh([*self.components.take_touched(), *due], self.now)
        return self

    def redefine(self, time, text):
        ledger, new = self.at(time).components.ledger, graph_of(loads(text)) if text else {}
        snapshot = StateSnapshot(self.now, self.views, {})
        for change in superseded(self.graph, new, ledger.past_needs.versions, snapshot, Margins(), 600):
            ledger.supersede(change, (self.writes, 0))
        self.graph = new
        return self.at(time)

    @property
    def views(self):
        return self.components.snapshot()

    @property
    def scenario(self):
        return Scenario({name: view.condition for name, view in self.views.items()})

    def __getitem__(self, name):
        return self.components.view(name)

    def caused_by(self, name):
        return list(self[name].condition.caused_by)

    def suspects(self):
        return {name: view.posterior for name, view in self.views.items() if view.posterior is not None}

    def findings(self):
        return {name: (view.spans, view.symptoms, view.suspicions) for name, view in self.views.items()}

    def findings_after_restart(self):
        """Those of a replica that starts now, from a checkpoint."""
        ledger, fresh = self.components.ledger, Components(lambda _: 1, 0, Margins(), lambda: self.graph)
        ledger.settled = (self.writes, 0)
        for key in ledger.checkpoint_keys():
            fresh.ledger.load(key, ledger.dump(key).decode())
        fresh.refresh(fresh.ledger.timelines, self.now)
        return {name: (view.spans, view.symptoms, view.suspicions) for name, view in fresh.snapshot().items()}
