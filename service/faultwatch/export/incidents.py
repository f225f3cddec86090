"""The metrics of incidents. They are made from the same results as the trees' own, so the two agree."""

from collections.abc import Iterable, Mapping

from faultwatch.export.exposition import Lines, labels, line
from faultwatch.live.incidents.episodes import EpisodeCache, service_state
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch_models.analyses.interface import Gauge
from faultwatch_models.incidents.impact import Impact

TREE_CAUSE = Gauge("tree_cause", "1 for the cause of the worst incident of each tree that has something out.")
TREE_DESCRIPTION = Gauge("tree_description", "Always 1. Carries the description of the tree's top event.")
SCHEDULED_OUTAGE = Gauge(
    "tree_scheduled_outage_timestamp_seconds", "When maintenance windows alone will next take the tree down."
)

_LEVEL = Gauge("incident_level", "The worst level to which the cause has brought a tree: 0 green to 3 red.")
_SYMPTOMS = Gauge("incident_symptoms", "Components that are out because of the cause.")
_PLANNED = Gauge("incident_planned", "1 if the cause is planned work.")
_SUSPECTED = Gauge("incident_suspected", "1 if the cause is not observed, and is inferred from its symptoms.")
_INSTANCE = Gauge("incident_instance", "1 for each instance that failed with the others of a service.")
_INSTANCES_OUT = Gauge("incident_instances_out", "If the cause is a service, its instances that are out.")
_REPAIRS = Gauge("incident_repairs_needed", "The fewest of those that must be restored for it to work.")


def incident_lines(
    impacts: Iterable[Impact],
    symptom_counts: Mapping[str, int],
    episodes: EpisodeCache,
    snapshot: StateSnapshot,
) -> Lines:
    """Of the causes that touch a tree of this shard."""
    worst: dict[str, Impact] = {}
    for impact in impacts:
        if impact.cause not in worst or impact.severity > worst[impact.cause].severity:
            worst[impact.cause] = impact
    if not worst:
        return {}
    symptoms = {cause: symptom_counts.get(cause, 0) for cause in worst}
    columns: dict[Gauge, list[bytes]] = {_LEVEL: [], _SYMPTOMS: [], _PLANNED: [], _SUSPECTED: []}
    of_services: dict[Gauge, list[bytes]] = {_INSTANCE: [], _INSTANCES_OUT: [], _REPAIRS: []}
    for episode in episodes.of_services(snapshot) if snapshot.needs.services else ():
        if episode.cause in worst and (state := service_state(episode, snapshot)):
            symptoms[episode.cause], text = len(episode.symptoms), labels([("cause", episode.cause)])
            if not worst[episode.cause].planned:  # An alert that finds these advises a repair.
                of_services[_INSTANCES_OUT].append(line(_INSTANCES_OUT, text, len(state.out)))
                of_services[_REPAIRS].append(line(_REPAIRS, text, state.repairs_needed))
            of_services[_INSTANCE] += (
                line(_INSTANCE, f"{text},{labels([('component', name)])}", 1) for name in episode.instances
            )
    for cause, impact in worst.items():
        suspected = snapshot.view(cause).posterior is not None
        values = impact.severity.level, symptoms[cause], impact.planned, suspected
        text = labels([("cause", cause)])
        for (gauge, column), value in zip(columns.items(), values, strict=True):
            column.append(line(gauge, text, value))
    return {gauge: b"".join(column) for gauge, column in (columns | of_services).items() if column}
