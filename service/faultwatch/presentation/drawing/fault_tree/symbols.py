"""The symbols of the Fault Tree Handbook (NUREG-0492). Each hangs from (0, 0), and is 30 high."""

HEIGHT = 30

_AND = "M-15 30V15a15 15 0 0 1 30 0V30Z"
_OR = "M-15 30C-15 16-11 6 0 0C11 6 15 16 15 30Q0 20-15 30Z"
_HOUSE = "M-14 30V11L0 0L14 11V30Z"

SHAPES = {
    "and": _AND,
    "priority_and": _AND + "M-15 25H15",
    "or": _OR,
    "atleast": "M-19 30C-19 14-14 5 0 0C14 5 19 14 19 30Q0 22-19 30Z",
    "xor": _OR + "M-15 30L0 0L15 30",
    "not": "M0 0a4 4 0 0 0 0 8a4 4 0 0 0 0-8ZM0 8L13 30H-13Z",
    "inhibit": "M0 0L14 8V22L0 30L-14 22V8Z",
    "alias": "M0 0V30",
    "constant": _HOUSE,
    "basic": "M0 0a15 15 0 0 0 0 30a15 15 0 0 0 0-30Z",
    "undeveloped": "M0 0L19 15L0 30L-19 15Z",
    "conditioning": "M0 0a20 13 0 0 0 0 26a20 13 0 0 0 0-26Z",
    "house": _HOUSE,
    "transfer": "M0 0L16 28H-16Z",
}

WORDS = {
    "and": "AND",
    "priority_and": "AND in order",
    "or": "OR",
    "xor": "XOR",
    "not": "NOT",
    "inhibit": "INHIBIT",
}

MARKS = {
    "up": "M-6 15.5l4 4l8-9",
    "down": "M-5 10l10 10M5 10l-10 10",
    "symptom": "M-5 8v9h11M2 13l4 4l-4 4",
    "reduced": "M0 8.5v8M0 21v.1",
    "maintenance": "M-3.5 10v10M3.5 10v10",
    "degraded": "M-7 16q3.5-7 7-1t7-1",
    "unknown": "M-4 12c0-5 8-5 8 0c0 3-4 2-4 5.5M0 21.5v.1",
    "stale": "M0 8v7.5l5 3",
    "true": "M-5 10h10M0 10v11",
}
"""Inside an event's symbol, so that no state is told by its colour alone."""
