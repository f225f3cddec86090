"""What the words of a kind, severity or status column mean."""

from collections import Counter
from collections.abc import Mapping
from typing import Literal, cast, get_args

from faultwatch_models.errors import unknown
from faultwatch_models.formatting import format_names
from faultwatch_models.values import tidy

State = Literal["down", "degraded", "maintenance", "up", "unknown", "ignore"]
"""`unknown` is time in which the component was not observed, and `ignore` a row that says nothing."""
STATES: tuple[State, ...] = get_args(State)


def meanings(**words: str) -> dict[str, State]:
    """From each state's words, which have commas between them."""
    return {word: cast(State, state) for state, listed in words.items() for word in listed.split(", ")}


_COMMON = meanings(
    down="down, failure, outage, unplanned",
    degraded="degraded",
    maintenance="maintenance, planned",
    up="up",
    unknown="paused",
)
OUTAGE_WORDS = _COMMON | meanings(down="")
# In a row with a start and an end, "resolved" would be an outage that is over, so these are for events only.
EVENT_WORDS = _COMMON | meanings(
    down="offline, failed, problem",
    up="online, ok, recovered, recovery, resolved, restored",
    unknown="unknown",
)


class KindReader:
    """Reads the words of one file, and counts them."""

    def __init__(self, usual: Mapping[str, State], given: Mapping[str, str]) -> None:
        self._given = {tidy(word).casefold(): cast(State, state) for word, state in given.items()}
        self._states = {**usual, **self._given}
        self._counts: Counter[str] = Counter()

    def read(self, text: str) -> State:
        word = tidy(text).casefold()
        if (state := self._states.get(word) or self._given.get("*")) is None:
            raise ValueError(
                f"{unknown('kind', text, filter(None, self._states))} "
                f"(--kind {f'{text}=down'!r} gives a word its meaning: {', '.join(STATES)})"
            )
        self._counts[word] += 1
        return state

    def notes(self, *, every_word: bool) -> list[str]:
        """Rows that are no outage are always reported, and the meaning of the rest if `every_word`."""
        words: dict[State, list[str]] = {}
        for word, count in self._counts.items():
            if state := self._states.get(word) or self._given.get("*"):
                words.setdefault(state, []).append(f"{word or 'no kind'} ({count})")
        notes = []
        if ignored := words.pop("ignore", None):
            notes.append(f"left out as no outage: {format_names(ignored)}; --kind WORD=down counts them")
        if words and (every_word or self._given or words.keys() & {"up", "unknown"}):
            read = (f"{format_names(words[state])} as {state}" for state in STATES if state in words)
            notes.append(f"read {'; '.join(read)}")
        if unused := sorted(self._given.keys() - self._counts.keys() - {"*"}):
            notes.append(f"--kind names words that no row has: {format_names(unused)}")
        return notes
