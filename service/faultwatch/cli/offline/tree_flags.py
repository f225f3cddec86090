"""The flags that choose what is computed for a fault tree."""

from collections.abc import Callable
from typing import Annotated

from typer import BadParameter, Option

from faultwatch_models import InputError, Model, load
from faultwatch_models.engine.cut_sets.approximations import Approximation
from faultwatch_models.values import parse_duration, parse_probability


def _parser(parse: Callable[[object], float], *, positive: bool) -> Callable[[str], float]:
    def read(text: str) -> float:
        try:
            if not (number := parse(text)) and positive:
                raise ValueError("must be longer than zero")
        except ValueError as error:
            raise BadParameter(str(error)) from None
        return number

    return read


_PROBABILITY, _DURATION = _parser(parse_probability, positive=False), _parser(parse_duration, positive=True)

Others = Annotated[
    list[str] | None, Option("--with", metavar="FILE", help="Another model, for a transfer to its trees.")
]
CutSets = Annotated[
    int | None, Option(metavar="N", min=0, help="Count the minimal cut sets, and list the N most probable.")
]
MaxOrder = Annotated[int | None, Option(metavar="N", min=1, help="Only cut sets of at most N events.")]
MinProbability = Annotated[
    float, Option(metavar="P", parser=_PROBABILITY, help="Only cut sets at least this probable.")
]
Approximate = Annotated[Approximation | None, Option(help="Give a textbook approximation instead.")]
ByComponent = Annotated[bool, Option("--by-component", help="Add each component's importance.")]
Screen = Annotated[bool, Option("--screen", help="List the cut sets whose components share a tag.")]
Samples = Annotated[int | None, Option(metavar="N", help="Sample the uncertain numbers N times.")]
Seed = Annotated[int | None, Option(metavar="N", min=0, help="The same seed gives the same samples.")]
MissionTime = Annotated[
    float | None, Option(metavar="DURATION", parser=_DURATION, help="Replace the model's mission time.")
]
MaxNodes = Annotated[
    int, Option(metavar="N", min=1, max=1 << 27, help="A tree that needs more nodes gets bounds.")
]
MaxSeconds = Annotated[
    float, Option(metavar="DURATION", parser=_DURATION, help="Trees that need longer to compile get bounds.")
]


def load_others(files: list[str] | None) -> dict[str, Model]:
    others: dict[str, Model] = {}
    for file in files or ():
        model = load(file)
        if others.setdefault(model.name, model) != model:
            raise InputError(f"--with {file}: another file has the model {model.name!r} too")
    return others
