"""An incident as a record, and in sentences: what it does, its cause, and what to do."""

from typing import NotRequired

from typing_extensions import TypedDict

from faultwatch.logs import single_line
from faultwatch.questions.incident_timeline import TimelineEntryJson
from faultwatch_models import Condition, Scenario, Status
from faultwatch_models.analyses.fault_trees.repairs import RepairJson
from faultwatch_models.causes.suspicion import THRESHOLD
from faultwatch_models.formatting import format_count, format_names, format_percent
from faultwatch_models.inventory.layout import service_above_scale
from faultwatch_models.risk import LevelName
from faultwatch_models.risk.causes import Causes

_UNWELL = (Status.DOWN, Status.DEGRADED)
_MAX_NAMES = 3


class IncidentTreeJson(TypedDict):
    """`level`, `down` and `occurred` are what this incident answers for. Another may do worse."""

    model: str
    tree: str
    description: str | None
    level: LevelName
    down: bool
    occurred: bool
    unexplained: bool
    """The cause is the tree's witness, which nothing in the model explains."""
    contradicted: bool
    components: list[str]
    downtime_seconds: NotRequired[float]


class IncidentJson(TypedDict):
    """An open incident as it is now, or an ended one at its worst. `status` and `stale` are the cause's."""

    cause: str
    status: Status
    stale: bool
    suspected: bool
    posterior: float | None
    rivals: list[str]
    """Of a suspect, the unobserved places that may have failed instead."""
    planned: bool
    since: str
    ended: str | None
    level: LevelName
    symptoms: list[str]
    trees: list[IncidentTreeJson]
    instances: list[str]
    """If the cause is a service, those of its instances that failed together."""
    instances_out: list[str]
    repairs_needed: int | None
    """The fewest of `instances_out` that must be restored for the service to work."""
    summary: str
    advice: str | None
    """What to do. The summary ends with it."""
    leave_alone: NotRequired[list[str]]
    """The working components that its trees which are still up depend on most."""
    timeline: NotRequired[list[TimelineEntryJson]]
    downtime_seconds: NotRequired[float]


def advice(incident: IncidentJson, causes: Causes, *, is_modelled: bool) -> str | None:
    """`is_modelled` says whether any model names the cause."""
    if incident["ended"] or incident["planned"]:
        return None
    cause, out, symptoms = incident["cause"], incident["instances_out"], incident["symptoms"]
    holds_any = any(cause in causes.of.get(name, ()) for name in symptoms)
    waiting = [name for name in symptoms if name in causes.recovering]
    is_moot = incident["status"] is Status.UP or (bool(waiting) and not (is_modelled or out or holds_any))
    if waiting and (is_moot or incident["repairs_needed"] == 0):
        them = "it" if len(waiting) == 1 else "them"
        text = f"Wait for {format_names(waiting, _MAX_NAMES)} to recover, or check {them}."
    elif is_moot:
        return None
    elif any(tree["unexplained"] for tree in incident["trees"]):
        text = f"Check {cause}, and what is not observed."
    elif incident["suspected"] or incident["stale"]:
        text = f"Check {cause}."
    elif service := next(filter(None, map(service_above_scale, out or [cause])), None):
        text = f"The overlay asks for more instances of {service} than its scale: scale up, or lower min_up."
    elif incident["repairs_needed"]:
        text = f"Restore at least {incident['repairs_needed']} of its instances ({len(out)} out)."
    elif out:
        text = f"Restore its other instances ({len(out)} out)."
    elif incident["status"] in _UNWELL:
        text = f"Restore {cause}."
    else:
        return None
    return single_line(text)


def agreeing_with(repair: RepairJson | None, incident: IncidentJson, scenario: Scenario) -> str | None:
    """The advice of a tree's worst incident, which gives way to a better repair, as `why` finds it."""
    if repair is None or incident["cause"] in repair["components"]:
        return incident["advice"]
    conditions = [scenario.conditions.get(name, Condition()) for name in repair["components"]]
    is_sure = all(
        each.is_unwell and not (each.stale or each.maintenance or each.caused_by) for each in conditions
    )
    names = format_names(repair["components"], _MAX_NAMES)
    return single_line(f"{'Restore' if is_sure else 'Check'} {names} first.")


def summary(incident: IncidentJson, *, is_overshadowed: bool = False) -> str:
    """What it does to its worst tree, its cause, and its `advice`.

    `is_overshadowed` says that this tree has a worse incident, so that the level of this one is not its own.
    """
    cause, trees = _cause_sentence(incident), incident["trees"]
    if not trees:
        # An open incident has the trees of the present, and what is back may have had others.
        is_back = incident["status"] is Status.UP and not incident["ended"]
        sentences = [cause, f"No fault tree shows {'an effect now' if is_back else 'its effect'}."]
    elif incident["level"] == "green":
        sentences = [cause, "It added little risk." if incident["ended"] else "It adds little risk."]
    elif is_overshadowed:
        tree = f"{trees[0]['model']}/{trees[0]['tree']}"
        sentences = [cause, f"It adds risk ({trees[0]['level']}) to {tree}, which has a worse incident."]
    else:
        sentences = [_effect_sentence(incident, trees[0]), cause]
    return single_line(" ".join(filter(None, [*sentences, incident["advice"]])))


def _effect_sentence(incident: IncidentJson, tree: IncidentTreeJson) -> str:
    subject = f"{tree['model']}/{tree['tree']} {'was' if incident['ended'] else 'is'}"
    # A description says what an outage means, in the present tense.
    description = "" if incident["ended"] else (tree["description"] or "").strip()
    if description and not description.endswith((".", "!", "?")):
        description += "."
    if tree["contradicted"]:
        return f"{subject} down by its model, but its witness is up."
    if tree["occurred"]:
        return description or f"{subject} down."
    if tree["down"]:
        how = "" if incident["planned"] else ", in part through maintenance"
        return f"{subject} out of service{how}. {description}".rstrip()
    return f"{subject} at risk ({tree['level']})."


def _cause_sentence(incident: IncidentJson) -> str:
    cause, count = incident["cause"], len(incident["symptoms"])
    subject = f"{cause} {'was' if incident['ended'] else 'is'}"
    others = "" if not count else ", with 1 other component" if count == 1 else f", with {count:,} others"
    if incident["planned"]:
        return f"{subject} in planned maintenance{others}."
    if (posterior := incident["posterior"]) is not None:
        down = format_count(count, "component")
        return f"{subject} suspected ({_likelihood(incident, posterior)}), with {down} down."
    if incident["status"] in _UNWELL:
        silent = ", and its source has gone silent" if incident["stale"] else ""
        is_unexplained = any(tree["unexplained"] for tree in incident["trees"])
        unexplained = ", and nothing in the model explains it" if is_unexplained else ""
        return f"{subject} {incident['status']}{others}{silent}{unexplained}."
    if incident["ended"]:
        return f"{subject} in maintenance{others}, and not all of the outage was inside the window."
    if count:
        return f"{cause} seems to be back, with {format_count(count, 'symptom')} still out."
    if out := incident["instances_out"]:
        return f"{cause} seems to be back, with {format_count(len(out), 'instance')} still out."
    return f"{cause} seems to be back."


def _likelihood(incident: IncidentJson, posterior: float) -> str:
    """A place is suspected for being out, which it also is if what it stands in has failed."""
    chance = f"{format_percent(posterior)} likely"
    if posterior >= THRESHOLD or not incident["rivals"]:
        return chance
    return (
        f"{chance}; at least {format_percent(THRESHOLD)} that it or {' or '.join(incident['rivals'])} failed"
    )
