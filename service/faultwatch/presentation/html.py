"""Templates that escape everything but our own drawings."""

from functools import cache

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from faultwatch_models import formatting


@cache
def templates(package: str) -> Environment:
    """Those of a package, which may import `parts.html`."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("faultwatch.presentation")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {
        "amount": formatting.format_number,
        "chance": formatting.format_percent,
        "duration": formatting.format_rough_duration,
        "counted": formatting.format_count,
        "names": formatting.format_names,
    }
    return environment
