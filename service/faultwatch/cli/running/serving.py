"""Commands that run the service, or set things up for it."""

import gc
import logging
from pathlib import Path
from typing import Annotated, Any

import typer

from faultwatch.cli.printing.terminal import AsJson, print_json

commands = typer.Typer()
logger = logging.getLogger(__name__)

_DEFAULT_CONFIG = Path("faultwatch.yaml")


def _text(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning, show_default=False)


ConfigFile = Annotated[
    Path | None, typer.Option(metavar="FILE", envvar="FAULTWATCH_CONFIG", help="Settings and collectors.")
]
Listen = Annotated[str | None, _text("HOST:PORT", "Default: 127.0.0.1:9470.")]
DataDir = Annotated[str | None, _text("DIR", "The embedded store's data. Default: ./faultwatch-data.")]
RedisUrl = Annotated[str | None, _text("URL", "Use this Redis, and not the embedded store.")]
ExternalUrl = Annotated[str | None, _text("URL", "Where people reach the service, for links in alerts.")]
ComponentLabel = Annotated[
    str | None, _text("NAME", "The label that names a component in your own alerts. Default: component.")
]


def _hold(alerts: str, default: str) -> Any:
    return _text("DURATION", f"Hold time of {alerts}. Default: {default}.")


@commands.command(epilog="Example: faultwatch serve --config faultwatch.yaml")
def serve(
    context: typer.Context,
    config: ConfigFile = None,
    models: Annotated[str | None, _text("DIR", "Model files, reloaded when they change.")] = None,
    prometheus: Annotated[
        str | None, _text("URL", "Follow the system that this Prometheus watches, as the model prod.")
    ] = None,
    listen: Listen = None,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    redis_password_file: Annotated[str | None, _text("FILE", "Holds the password for Redis.")] = None,
    external_url: ExternalUrl = None,
    read_token_file: Annotated[str | None, _text("FILE", "Holds tokens that may read.")] = None,
    ingest_token_file: Annotated[
        str | None, _text("FILE", "Holds tokens that may send observations.")
    ] = None,
    admin_token_file: Annotated[str | None, _text("FILE", "Holds tokens that may do anything.")] = None,
    anonymous: Annotated[
        str | None, _text("read|all", "What callers with no token may do, on any address.")
    ] = None,
    allowed_hosts: Annotated[
        str | None, _text("NAME,...", "Host names that callers with no token use.")
    ] = None,
    shard: Annotated[str | None, _text("I/N", "Watch only this share of the models, from 0/N.")] = None,
    top_events: Annotated[str | None, _text("N", "Export importance for this many events a tree.")] = None,
    log_format: Annotated[str | None, _text("text|json", "Default: text.")] = None,
    log_level: Annotated[str | None, _text("LEVEL", "debug, info, warning or error.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="The same as --log-format json.")] = False,
) -> None:
    """Run the service. Each flag is also a key of the config file, and a variable FAULTWATCH_<NAME>."""
    # Imports make no garbage, and looking for some would add a tenth to their time.
    gc.disable()
    from faultwatch import server
    from faultwatch.config import load_config
    from faultwatch.logs import set_up_logging
    from faultwatch_models.formats.code_pages import code_page_warning
    from faultwatch_models.formats.text import read_bytes

    gc.freeze()
    gc.enable()
    flags = {key: value for key, value in context.params.items() if key not in ("config", "as_json")}
    loaded = load_config(config, flags | ({"log_format": "json"} if as_json else {}))
    set_up_logging(loaded.settings.log_format, loaded.settings.log_level)
    if config and config.is_file() and (warning := code_page_warning(read_bytes(config), str(config))):
        logger.warning("%s", warning)
    if config is None and _DEFAULT_CONFIG.is_file():
        logger.warning(
            "%s is not read, so no collector runs; give --config %s", _DEFAULT_CONFIG, _DEFAULT_CONFIG
        )
    server.serve(loaded)


@commands.command(epilog="Example: faultwatch demo --listen 127.0.0.1:9470")
def demo(
    listen: Listen = None,
    pause: Annotated[str, _text("DURATION", "The time between changes. Default: 6s.")] = "6s",
    rounds: Annotated[int, typer.Option(min=0, help="Stop after this many rounds; 0 runs until Ctrl-C.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Watch a shop of real loopback servers lose an instance, then a zone, then do planned work."""
    from faultwatch.cli.running.demo import run_demo

    run_demo(listen, pause, rounds, as_json=as_json)


@commands.command(epilog="Example: faultwatch rules --high-for 5m > faultwatch.rules.yml")
def rules(
    context: typer.Context,
    outage_for: Annotated[str | None, _hold("Outage", "0s")] = None,
    critical_for: Annotated[str | None, _hold("RiskCritical", "1m")] = None,
    high_for: Annotated[str | None, _hold("RiskHigh", "2m")] = None,
    redundancy_for: Annotated[str | None, _hold("RedundancyLost", "5m")] = None,
    stale_for: Annotated[str | None, _hold("InputsStale", "5m")] = None,
    down_for: Annotated[str | None, _hold("Down", "2m")] = None,
    budget_for: Annotated[str | None, _hold("BudgetRunningOut and AllowedTimeRunningOut", "5m")] = None,
    threshold_for: Annotated[str | None, _hold("EndStateLikely and AttackCheap", "2m")] = None,
    broken_for: Annotated[str | None, _hold("ModelBroken and ModelOutdated", "10m")] = None,
    collector_for: Annotated[str | None, _hold("CollectorFailing", "5m")] = None,
    weakened_for: Annotated[str | None, _hold("DesignWeakened", "10m")] = None,
    scheduled_within: Annotated[
        str | None, _text("DURATION", "How early to warn of a scheduled outage. Default: 24h.")
    ] = None,
    recovery_margin: Annotated[
        str | None, _text("DURATION", "How long an incident keeps its severity as it recovers. Default: 1m.")
    ] = None,
    incidents: Annotated[
        bool, typer.Option(help="Add the alerts Incident and Symptom, for `faultwatch alertmanager`.")
    ] = True,
    component_label: ComponentLabel = None,
    keep_labels: Annotated[
        str | None, _text("NAME,...", "Which of model, tree and runbook an incident keeps, for routing.")
    ] = None,
    namespace: Annotated[str | None, _text("NAME", "The namespace label of alerts that have none.")] = None,
    job: Annotated[str | None, _text("NAME", "Look only at the metrics of this scrape job.")] = None,
    replica_labels: Annotated[str | None, _text("NAME,...", "Labels that tell replicas apart.")] = None,
    external_url: ExternalUrl = None,
    as_json: AsJson = False,
) -> None:
    """Print the Prometheus alert rules. They name no model, so they need not change when models do.

    A hold time is how long a condition must last before its alert fires.
    """
    from faultwatch.cli.flags import parse_flags
    from faultwatch.integrations.alert_rules import RuleOptions, alert_rules, rule_file

    options = parse_flags(
        RuleOptions, {key: value for key, value in context.params.items() if key != "as_json"}
    )
    if as_json:
        print_json(alert_rules(options))
    else:
        print(rule_file(options), end="")


@commands.command(epilog="Example: faultwatch alertmanager --receiver on-call > alertmanager.yml")
def alertmanager(
    context: typer.Context,
    receiver: Annotated[str | None, _text("NAME", "The receiver to notify. Default: people.")] = None,
    component_label: ComponentLabel = None,
    group_wait: Annotated[
        str | None, _text("DURATION", "How long to wait for a cause to be noticed. Default: 1m.")
    ] = None,
    group_interval: Annotated[
        str | None, _text("DURATION", "The longest wait for news of an escalation. Default: 1m.")
    ] = None,
    template: Annotated[
        bool, typer.Option("--template", help="Print the message template, to save as faultwatch.tmpl.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Print the Alertmanager route and inhibition that gather a cause's alerts into one message."""
    from faultwatch.cli.flags import parse_flags
    from faultwatch.integrations.alert_options import AlertmanagerOptions
    from faultwatch.integrations.alertmanager import TEMPLATE, alertmanager_config, config_file

    flags = {key: value for key, value in context.params.items() if key not in ("template", "as_json")}
    options = parse_flags(AlertmanagerOptions, flags)
    if as_json:
        print_json({"template": TEMPLATE} if template else alertmanager_config(options))
    else:
        print(TEMPLATE if template else config_file(options), end="")
