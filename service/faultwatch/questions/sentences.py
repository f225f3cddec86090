"""The answer to `why`, in sentences for someone who has just been woken."""

from collections.abc import Iterator, Sequence

from faultwatch.doubts import doubt_sentences
from faultwatch.live.results.joint_failures import TreeJointFailuresJson
from faultwatch.logs import single_line
from faultwatch.questions.overview import TreeHeaderJson
from faultwatch_models.analyses.fault_trees.why import NextFailureJson, OutJson, WhyJson
from faultwatch_models.formatting import format_number, format_percent, format_rough_duration
from faultwatch_models.values import format_time, parse_time

_MAX_NAMES = 5


class LiveOutJson(OutJson):
    source: str | None
    detail: str | None


class LiveWhyJson(TreeHeaderJson, WhyJson):
    out: list[LiveOutJson]  # type: ignore[misc]  # A TypedDict may not narrow a field, though this is safe.
    joint_failures: list[TreeJointFailuresJson]


def _join(names: Sequence[str], word: str = "and") -> str:
    """As `format_names`, but with "and" or "or" before the last name, as a sentence needs."""
    shown = list(names[:_MAX_NAMES])
    if (more := len(names) - len(shown)) > 0:
        shown.append(f"{more} more")
    return f" {word} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def sentences(answer: LiveWhyJson, now: float) -> list[str]:
    found = [
        *doubt_sentences(answer),
        *_headline(answer),
        *_out(answer["out"], now),
        *_repairs(answer),
        *_next_failures(answer),
        *_caveats(answer),
    ]
    return [single_line(sentence) for sentence in found]


def _headline(answer: LiveWhyJson) -> Iterator[str]:
    name, level = f"{answer['model']}/{answer['tree']}", answer["level"]
    now = ("" if answer["exact"] else "at most ") + format_percent(answer["probability"])
    if answer["occurred"]:
        yield f"{name} is down."
    elif answer["failures_to_outage"] == 0:
        yield f"{name} is out of service, and maintenance is part of the cause."
    elif not answer["out"]:
        yield f"{name} is {level}: nothing is known to be out. The chance that it is down is {now}."
    else:
        usual, ratio = format_percent(answer["baseline"]), answer["ratio"] or 0
        times = f"{format_number(ratio, 2)} times" if ratio >= 10 else "against"
        yield f"{name} is {level}: the chance that it is down is {now}, {times} the usual {usual}."


def _out(out: Sequence[LiveOutJson], now: float) -> Iterator[str]:
    for each in out[:_MAX_NAMES]:
        state = "in maintenance" if each["status"] == "maintenance" else each["status"]
        text = f"{each['component']} is {state}."
        if each["since"]:
            since = parse_time(each["since"])
            lasted = format_rough_duration(round(now - since))
            text = f"{each['component']} has been {state} for {lasted}, since {format_time(int(since))}."
        if each["detail"]:
            text += f' {each["source"]} says "{each["detail"]}".'
        yield f"{text} Its source has gone silent." if each["stale"] else text
    if more := [each["component"] for each in out[_MAX_NAMES:]]:
        yield f"Also out: {_join(more)}."


def _repairs(answer: LiveWhyJson) -> Iterator[str]:
    restore, needed = answer["restore"], answer["smallest_repair"]
    if answer["failures_to_outage"] == 0 and not needed:
        yield "No repair would end it: the model's top event is true by itself."
    elif needed and len(needed) > 1:
        yield f"No single repair ends it. The fewest that do: {_join(needed)}."
    elif restore and restore[0]["risk_removed"] > 0:
        best = restore[0]
        effect = "ends the outage, and brings" if best["ends_outage"] else "brings"
        after = f"{format_percent(best['probability_after'])} ({best['level_after']})"
        yield f"Restore {best['component']} first: that {effect} the chance down to {after}."
        if later := [each["component"] for each in restore if each["risk_removed"] <= 0]:
            yield f"Restoring only {_join(later, 'or')} would not help."


def _failure_name(failure: NextFailureJson) -> str:
    if failure["component"] is None:
        event, description = failure["event"], failure["description"]
        return f"{event} ({description})" if description else event
    return failure["component"]


def _next_failures(answer: LiveWhyJson) -> Iterator[str]:
    margin = answer["failures_to_outage"]
    if margin == 1:
        failures = answer["next_failures"]
        is_truncated = len(answer["single_points_of_failure"]) > len(failures)
        for is_new, opening in (
            (True, "One more failure would now take it down"),
            (False, "By design, one failure takes it down"),
        ):
            if names := [*dict.fromkeys(_failure_name(e) for e in failures if e["new"] is is_new)]:
                more = is_truncated and failures[-1]["new"] is is_new
                listed = _join([*names[: _MAX_NAMES - 1], "others"] if more else names, "or")
                yield f"{opening}: {listed}."
    elif margin:
        yield f"It would take {margin} more failures to bring it down."
    if likeliest := answer["cut_sets"]["top"]:
        # The sentences above speak of components, so an event with another name needs tying to its own.
        tied = {
            each["event"]: f"{each['event']} on {each['component']}"
            for each in answer["next_failures"]
            if each["component"] not in (None, each["event"])
        }
        events = _join([tied.get(event, event) for event in likeliest[0]["events"]])
        yield f"The likeliest way to an outage is {events} ({format_percent(likeliest[0]['probability'])})."
    if answer["out"] and (alone := [each["component"] for each in answer["leave_alone"]]):
        yield f"Leave {_join(alone)} alone: no restarts, deploys or maintenance until this is over."


def _caveats(answer: LiveWhyJson) -> Iterator[str]:
    if answer["stale_inputs"]:
        yield f"No longer observed, so the risk may be higher: {_join(answer['stale_inputs'])}."
    if answer["unobserved_inputs"]:
        yield f"Nothing reports on {_join(answer['unobserved_inputs'])}, so a failure there would not show."
    if answer["guessed_events"]:
        yield f"The rates of {_join(answer['guessed_events'])} began as guesses."
    for finding in answer["joint_failures"]:
        if not finding["modelled"]:
            yield (
                f"{_join(finding['components'])} have failed together more often than the model assumes, "
                "so the risk is understated."
            )
    for note in answer["notes"]:
        yield f"{note[:1].upper()}{note[1:]}."
