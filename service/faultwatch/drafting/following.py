"""The files of `init --follow`: a config with a discovery source, and an overlay of commented examples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from faultwatch.drafting.draft import OBJECTIVE, Draft, Entry, comment, entry_lines, flow
from faultwatch.drafting.targets import PrometheusServer
from faultwatch_models.formatting import format_names
from faultwatch_models.inventory import Inventory, NothingFound, build_model

_HEADER = """\
# Laid over what discovery finds, which is never written here. What this file says wins.
# Most examples use names that were found; remove the `# ` before those that you want.
"""


@dataclass
class Following(Draft):
    """A draft whose services and trees are only reported, since discovery finds them anew."""

    settings: dict[str, object] = field(default_factory=dict)
    inventory: Inventory = field(default_factory=Inventory)

    def model_text(self) -> str:
        lines = [*(comment(f"NOTE: {note}") for note in self.notes), f"discover: {flow(self.name)}"]
        for meaning, example in self._examples():
            lines += ["", f"## {meaning}", *(f"# {line}" for line in example)]
        return _HEADER + "\n".join(lines) + "\n"

    def config_lines(self) -> list[str]:
        source = {"type": self.settings["type"], "name": self.name} | self.settings
        return ["discovery:", *entry_lines("  -", Entry(source))]

    def _examples(self) -> Iterator[tuple[str, list[str]]]:
        services = {name: self.inventory.services[name] for name in self.services}
        if not self.trees:
            return
        top = next(iter(self.trees))
        tree = {"top": top, "objective": OBJECTIVE}
        yield "Labels for this model's metrics and alerts.", ["labels: {team: ops}"]
        yield "An objective for a tree.", ["trees:", f"  {flow(top)}: {flow(tree)}"]
        largest = max(services, key=lambda name: len(services[name].instances))
        known: dict[str, object] = {"mtbf": "30d", "mttr": "10m"}
        if len(services[largest].instances) > 1:
            known["min_up"] = 2
        entries = {largest: known}
        callees = [call.callee for call in self.inventory.calls if call.caller == top != call.callee]
        others = [name for name in services if name != top]
        if uncalled := [name for name in others if name not in callees]:
            entries.setdefault(top, {})["needs"] = uncalled[:1]
        yield (
            "Rates, how many instances must be up, and needs that no metric shows.",
            ["services:", *(f"  {flow(name)}: {flow(value)}" for name, value in entries.items())],
        )
        if callees:
            yield "Services that their callers work without.", [f"optional: {flow(callees[:1])}"]
        called = {call.callee for call in self.inventory.calls}
        spare = [name for name in services if name not in self.trees and name not in called]
        yield "Names or globs to leave out.", [f"ignore: {flow(spare[-1:] or ['staging/*'])}"]


def follow(server: PrometheusServer, jobs: Sequence[str], namespace: str | None) -> Following:
    limits: dict[str, object] = {"jobs": list(jobs), "namespaces": [namespace] if namespace else []}
    limits = {key: value for key, value in limits.items() if value}
    inventory = server.discover(limits)
    draft = Following("prod", server.public_url, settings=server.settings() | limits, inventory=inventory)
    draft.notes = [*server.notes(), *inventory.notes]
    draft.notes += [f"{origin} cannot be heard: {why}" for origin, why in inventory.silent.items()]
    draft.services = {name: Entry() for name in sorted(inventory.services)}
    try:
        draft.trees = {name: Entry() for name in build_model(inventory).trees}
    except NothingFound:
        found = format_names(list(draft.services)) or "nothing"
        draft.notes.append(f"there is no tree until an application is found; so far there is {found}")
    return draft
