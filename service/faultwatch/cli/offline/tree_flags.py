"""The flags that choose what is computed for a fault tree."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Option

from faultwatch.cli.flags import parse_flags
from faultwatch_models import InputError, Model, load
from faultwatch_models.engine.cut_sets.approximations import Approximation
from faultwatch_models.formats.text import read_bytes
from faultwatch_models.values import parse_duration, parse_probability

if TYPE_CHECKING:
    from faultwatch_models.improvements import Costs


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
SearchSeconds = Annotated[
    float | None,
    Option(metavar="DURATION", parser=_DURATION, help="Search for this long at most. Default: 25s."),
]
CostsFile = Annotated[Path | None, Option(metavar="FILE", help="What each improvement costs for a year.")]
HourDown = Annotated[str | None, Option(metavar="AMOUNT", help="What an hour down costs.")]
Exclude = Annotated[
    list[str] | None, Option(metavar="PATTERN", help="Kinds or targets of improvement to leave out.")
]


def load_costs(file: Path | None, hour_down: str | None, exclude: list[str] | None) -> "Costs":
    """The flags count before the file."""
    from faultwatch_models.improvements import Costs, read_costs

    costs = read_costs(read_bytes(file), str(file)) if file else Costs()
    given = parse_flags(Costs, {"hour_down": hour_down, "exclude": exclude or None})
    hourly = costs.hour_down if given.hour_down is None else given.hour_down
    return costs.model_copy(update={"hour_down": hourly, "exclude": (*costs.exclude, *given.exclude)})


def load_others(files: list[str] | None) -> dict[str, Model]:
    others: dict[str, Model] = {}
    for file in files or ():
        model = load(file)
        if others.setdefault(model.name, model) != model:
            raise InputError(f"--with {file}: another file has the model {model.name!r} too")
    return others
