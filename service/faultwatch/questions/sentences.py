"""The answer to `why`, in sentences for someone who has just been woken."""

from collections.abc import Iterator, Mapping, Sequence

from typing_extensions import TypedDict

from faultwatch.doubts import doubt_sentences
from faultwatch.live.results.joint_failures import TreeJointFailuresJson
from faultwatch.logs import single_line
from faultwatch.presentation.tree_state import is_down, state_sentence
from faultwatch.questions.objective import ObjectiveJson, objective_sentences
from faultwatch.questions.overview import TreeHeaderJson
from faultwatch.questions.unseen_partners import UnseenPartners
from faultwatch.questions.witness_sentences import disagreement, learned
from faultwatch_models.analyses.fault_trees.why import (
    MAX_LISTED,
    CauseJson,
    NextFailureJson,
    OutJson,
    WhyJson,
)
from faultwatch_models.formatting import format_count, format_percent, format_rough_duration
from faultwatch_models.values import format_time, parse_time
from faultwatch_models.witness.explanations import ExplanationJson
from faultwatch_models.witness.suggestions import SuggestionJson

_MAX_SHARED_CAUSES = 3
_NOTABLE_SHARE = 0.01
_MAX_NAMES = 5


class ReportJson(TypedDict):
    """What a source has said of a component."""

    since: str | None
    source: str | None
    detail: str | None


class LiveOutJson(OutJson, ReportJson):
    pass


class LiveCauseJson(CauseJson, ReportJson):
    pass


class LiveWhyJson(TreeHeaderJson, WhyJson, ObjectiveJson):
    # A TypedDict may not narrow a field, though this is safe.
    out: list[LiveOutJson]  # type: ignore[misc]
    causes: list[LiveCauseJson]  # type: ignore[misc]
    joint_failures: list[TreeJointFailuresJson]
    explanations: list[ExplanationJson]
    suggestions: list[SuggestionJson]


def _join(names: Sequence[str], word: str = "and") -> str:
    """As `format_names`, but with "and" or "or" before the last name, as a sentence needs."""
    shown = list(names[:_MAX_NAMES])
    if (more := len(names) - len(shown)) > 0:
        shown.append(f"{more} more")
    if len(shown) < 2:
        return "".join(shown)
    return f"{', '.join(shown[:-1])} {word} {shown[-1]}"


def sentences(
    answer: LiveWhyJson,
    now: float,
    partners: UnseenPartners | None = None,
    awaited: Mapping[str, str] | None = None,
) -> list[str]:
    """`awaited` gives the holder of the ended permit that awaits a component."""
    found = [
        *doubt_sentences(answer),
        *_headline(answer),
        *disagreement(answer, answer["explanations"]),
        *_causes(answer["causes"], now),
        *_partners(partners),
        *_repair(answer),
        *_other_repairs(answer),
        *_awaited(awaited or {}),
        *_risk(answer),
        *_next_failures(answer),
        *objective_sentences(answer),
        *learned(answer),
        *(f"{each['text']}." for each in answer["suggestions"]),
        *_caveats(answer),
    ]
    return [single_line(sentence) for sentence in found]


def _headline(answer: LiveWhyJson) -> Iterator[str]:
    name = f"{answer['model']}/{answer['tree']}"
    if answer["contradicted"]:
        yield f"By its model, {name} is down."
        return
    if answer["occurred"]:
        yield f"{name} is down."
    elif not is_down(answer):
        state = state_sentence(answer, trusted=not answer["doubts"])
        yield f"{name} is {answer['level']}. {state}"
    elif all(cause["planned"] for cause in answer["causes"]):
        yield f"{name} is out of service for planned maintenance."
    else:
        yield f"{name} is out of service, and maintenance is part of the cause."
    if is_down(answer) and (description := answer["description"]):
        yield f"{description.rstrip('. ')}."


def _risk(answer: LiveWhyJson) -> Iterator[str]:
    if is_down(answer):
        return
    now = ("" if answer["exact"] else "at most ") + format_percent(answer["probability"])
    if answer["probability"] == answer["baseline"]:
        yield f"In the long run it is down {now} of the time."
    else:
        usual = format_percent(answer["baseline"])
        yield f"While this lasts, expect it to be down {now} of the time, against {usual} in the long run."


def _shared_causes(answer: LiveWhyJson) -> Iterator[str]:
    """Those that account for much, and the largest in any case if all its members are the tree's."""
    for rank, cause in enumerate(answer["shared_causes"][:_MAX_SHARED_CAUSES]):
        share, times = cause["fussell_vesely"], cause["episodes"]
        if share < _NOTABLE_SHARE and (rank or cause["other_components"]):
            continue
        names, often = _join(cause["components"]), "once" if times == 1 else f"{times:,} times"
        members = len(cause["components"]) + cause["other_components"]
        if cause["other_components"]:
            # The tree's own members may never have failed, so nothing is said of their past.
            yield f"Among {members:,} components, two or more have failed together {often}."
            text = f"Another such episode could hit {names}"
        else:
            text = f"{'Some of ' if members > 2 else ''}{names} have failed together {often}"
        if answer["failures_to_outage"] == 0:
            yield f"{text}."
        elif share < _NOTABLE_SHARE:
            yield f"{text}; that is under {_NOTABLE_SHARE:.0%} of this tree's risk."
        elif share > 1 - _NOTABLE_SHARE:
            yield f"{text}; that is over {1 - _NOTABLE_SHARE:.0%} of this tree's risk."
        else:
            yield f"{text}; that is {share:.0%} of this tree's risk."
        if cause["in_common"]:
            yield f"They have in common {_join(cause['in_common'])}."


def _cause(cause: LiveCauseJson, now: float) -> str:
    name = cause["component"]
    state = "in maintenance" if cause["status"] == "maintenance" else cause["status"]
    if cause["suspected"]:
        text = f"{name} is suspected: nothing observes it, but what is seen on it failed together."
    elif cause["since"]:
        since = parse_time(cause["since"])
        lasted = format_rough_duration(round(now - since))
        text = f"{name} has been {state} for {lasted}, since {format_time(int(since))}."
    else:
        text = f"{name} is {state}."
    if cause["detail"]:
        text += f' {cause["source"]} says "{cause["detail"]}".'
    if cause["recovering"]:
        text += f" It went down with {_join(cause['caused_by'])}, but nothing that it needs is out now."
    if cause["stale"]:
        text += " Its source has gone silent."
    if symptoms := cause["symptoms"]:
        text += f" It has {format_count(len(symptoms), 'symptom')} here: {_join(symptoms)}."
    return text


def _causes(causes: Sequence[LiveCauseJson], now: float) -> Iterator[str]:
    yield from (_cause(cause, now) for cause in causes[:_MAX_NAMES])
    if more := [cause["component"] for cause in causes[_MAX_NAMES:]]:
        yield f"Also out: {_join(more)}."


def _awaited(holders: Mapping[str, str]) -> Iterator[str]:
    if holders:
        names, whose = _join(sorted(holders)), _join(sorted(set(holders.values())))
        yield f"Permits count {names} as out: not every source has reported up since the work of {whose}."


def _partners(partners: UnseenPartners | None) -> Iterator[str]:
    if partners:
        names = _join(partners.unseen)
        verb, they_are = ("is", "it is") if len(partners.unseen) == 1 else ("are", "they are")
        yield (
            f"{names} {verb} not seen, and may have failed with {_join(partners.down)} by a shared cause: "
            "that is most of this risk."
        )
        after = f"{format_percent(partners.probability_if_up)} ({partners.level_if_up})"
        yield f"Check {names}: if {they_are} up, the risk is {after}."


def _repair(answer: LiveWhyJson) -> Iterator[str]:
    if is_down(answer) and answer["failures_to_outage"] != 0:
        return  # Only the witness sees it.
    if not (repair := answer["repair"]):
        if not answer["repair_exhaustive"]:
            yield "Too much is out to try every set of repairs, and none of those tried would help."
        elif answer["failures_to_outage"] == 0:
            yield "No repair would end it: the model's top event is true by itself."
        elif answer["causes"] and not answer["repairs_causing_outage"]:
            yield "No repair would lower the risk of this tree."
        return
    names, ends = repair["components"], repair["ends_outage"]
    if answer["failures_to_outage"] == 0 and not ends:
        yield f"Restore {_join(names)}. That may not end it: {answer['witness']} is down by itself."
        return
    after = f"{format_percent(repair['probability_after'])} ({repair['level_after']})"
    effect = f"ends the outage, and leaves a risk of {after}" if ends else f"brings the risk down to {after}"
    causes = [cause for cause in answer["causes"] if cause["component"] in names]
    waiting = [each["component"] for each in causes if each["recovering"]]
    doubtful = [each["component"] for each in causes if each["suspected"] or each["stale"]]
    doubtful = [name for name in doubtful if name not in waiting]
    if waiting or doubtful:
        yield _uncertain_repair([name for name in names if name not in waiting + doubtful], doubtful, waiting)
        if doubtful:
            verb = "is" if len(doubtful) == 1 else "are"
            yield f"If {_join(doubtful)} {verb} really out, getting {_join(names)} back {effect}."
        else:
            yield f"Getting {_join(names)} back {effect}."
    elif len(names) == 1:
        yield f"Restore {names[0]} first: that {effect}."
    else:
        yield f"Restore {_join(names)}: together, that {effect}."
    if working := repair["in_maintenance"]:
        verb = "is" if len(working) == 1 else "are"
        yield f"{_join(working)} {verb} in planned maintenance: ask whoever is doing the work first."
    if not answer["repair_exhaustive"]:
        yield "Too much is out to try every set of repairs, so a smaller or better one may exist."
    elif len(names) > 1:
        yield "No single repair ends it." if ends else "No single repair helps."


def _uncertain_repair(failed: Sequence[str], doubtful: Sequence[str], waiting: Sequence[str]) -> str:
    steps = []
    if failed:
        steps.append(f"restore {_join(failed)}")
    if doubtful:
        steps.append(f"check {_join(doubtful)}")
    if waiting:
        steps.append(
            f"wait for {_join(waiting)} to recover, or check {'it' if len(waiting) == 1 else 'them'}"
        )
    text = "; ".join(steps)
    return f"{text[0].upper()}{text[1:]}."


def _other_repairs(answer: LiveWhyJson) -> Iterator[str]:
    if harmful := answer["repairs_causing_outage"]:
        yield f"Do not restore {_join(harmful, 'or')} yet: that would cause an outage."
    if answer["repair"] and len(chosen := answer["repair"]["components"]) == 1:
        useless = (row for row in answer["restore"] if row["risk_removed"] <= 0 and not row["causes_outage"])
        if names := [row["component"] for row in useless if row["component"] not in chosen]:
            yield f"Restoring only {_join(names, 'or')} would not help."


def _failure_name(failure: NextFailureJson) -> str:
    """An event with no component may have a name that says nothing."""
    name, description = failure["name"], failure["description"]
    is_bare = failure["component"] is None and name == failure["event"]
    return failure["component"] or (f"{name} ({description})" if is_bare and description else name)


def _next_failures(answer: LiveWhyJson) -> Iterator[str]:
    margin = answer["failures_to_outage"]
    if margin != 0 and is_down(answer):
        return
    if margin == 1:
        failures = answer["next_failures"]
        is_truncated = len(answer["single_points_of_failure"]) > len(failures)
        for is_new, opening in (
            (True, "One more failure would now take it down"),
            (False, "By design, one failure takes it down"),
        ):
            if points := [*dict.fromkeys(_failure_name(e) for e in failures if e["new"] is is_new)]:
                more = is_truncated and failures[-1]["new"] is is_new
                listed = _join([*points[: _MAX_NAMES - 1], "others"] if more else points, "or")
                yield f"{opening}: {listed}."
    if likeliest := answer["cut_sets"]["top"]:
        names = _join([answer["cut_sets"]["names"][event] for event in likeliest[0]["events"]])
        share = format_percent(likeliest[0]["probability"])
        yield f"The likeliest way to an outage is {names} ({share} of the time)."
    if answer["out"] and (alone := [each["component"] for each in answer["leave_alone"]]):
        # The list is cut short, so its length is no count.
        alone = [*alone[: _MAX_NAMES - 1], "others"] if len(alone) == MAX_LISTED else alone
        yield f"Leave {_join(alone)} alone: no restarts, deploys or maintenance until this is over."


def _caveats(answer: LiveWhyJson) -> Iterator[str]:
    if answer["stale_inputs"]:
        yield f"No longer observed, so the risk may be higher: {_join(answer['stale_inputs'])}."
    if answer["unobserved_inputs"]:
        yield f"Nothing reports on {_join(answer['unobserved_inputs'])}, so a failure there would not show."
    if answer["guessed_events"]:
        yield f"The rates of {_join(answer['guessed_events'])} began as guesses."
    yield from _shared_causes(answer)
    for finding in answer["joint_failures"]:
        if not (finding["modelled"] or finding["learned"]):
            yield (
                f"{_join(finding['components'])} have failed together more often than the model assumes, "
                "so the risk is understated."
            )
    for note in answer["notes"]:
        yield f"{note[:1].upper()}{note[1:]}."
