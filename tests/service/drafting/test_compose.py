import pytest
from typer.testing import CliRunner

from faultwatch.cli import app
from faultwatch.drafting.addresses import hosts_in
from faultwatch.drafting.compose.schema import interpolate
from faultwatch_models import InputError

COMPOSE = """\
name: Shop
x-app: &app
  image: example/app
  restart: always
services:
  proxy:
    image: nginx
    ports: ["${SHOP_PORT:-8080}:80", "53:53/udp"]
    depends_on: [web]
    healthcheck: {test: [CMD, curl, -f, "http://localhost/health"]}
  web:
    <<: *app
    deploy: {replicas: 2}
    ports: ["8001-8002:8000"]
    environment:
      - CACHE_URL=redis://:hunter2@cache:6379/0
      - PUBLIC_URL=http://proxy
      - METRICS_HOST=stats
    depends_on:
      db: {condition: service_healthy}
      migrate: {condition: service_completed_successfully}
      stats: {condition: service_started, required: false}
  db:
    image: postgres
    ports: [{target: 5432, published: 15432, host_ip: "::"}]
    environment: {POSTGRES_DB: web, EMPTY: }
  redis: {image: redis, networks: {default: {aliases: [cache]}}}
  stats: {image: statsd, ports: [8125]}
  migrate: *app
  debug: {image: busybox, profiles: [tools]}
"""


@pytest.fixture
def compose(tmp_path):
    (path := tmp_path / "compose.yaml").write_text(COMPOSE)
    return path


def test_services_and_what_they_need(init, compose):
    drafted = init("--compose", compose)
    services = drafted.written["services"]
    needs = {name: each.get("needs", []) for name, each in services.items()}
    assert needs == {"proxy": ["web"], "web": ["db", "redis"], "db": [], "redis": [], "stats": []}
    assert services["web"]["instances"] == ["shop-web-1", "shop-web-2"]
    assert list(drafted.model.trees) == ["proxy", "stats"]
    assert "  # GUESS: it needs redis: CACHE_URL names it\n  web:" in drafted.text
    assert "it needs db" not in drafted.text
    assert "hunter2" not in drafted.text
    notes = "\n".join(drafted.answer["notes"])
    for expected in ("migrate is left out", "debug is left out"):
        assert expected in notes
    assert "shop-host, shop-redis-1, shop-stats-1" in notes


def test_published_ports_are_probed(init, compose):
    (compose.parent / ".env").write_text("SHOP_PORT=9000 # the front door\n")
    probes = {each.component: each.target for each in init("--compose", compose.parent).collectors}
    assert probes == {
        "shop-proxy-1": "http://127.0.0.1:9000/health",
        "shop-web-1": "127.0.0.1:8001",
        "shop-web-2": "127.0.0.1:8002",
        "shop-db-1": "[::1]:15432",
    }


def test_standard_input_in_any_encoding(init, compose):
    piped = init("--compose", "-", stdin=COMPOSE.replace("\n", "\r\n").encode("utf-16"))
    assert piped.model == init("--compose", compose).model


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (
            "[web]",
            "[wbe]",
            r"compose.yaml:9: services.proxy.depends_on: unknown service 'wbe'; did you mean 'web'",
        ),
        (
            "replicas: 2",
            "replicas: two",
            r"compose.yaml:13: services.web.deploy.replicas: expected a whole number",
        ),
        ("image: nginx", "extends: base", r"compose.yaml:7: .*docker compose config"),
        ("name: Shop", "include: [other.yaml]", r"compose.yaml:1: .*docker compose config"),
        ("services:", "things:", "services: this key is required"),
        (COMPOSE, "", "holds one document"),
        (COMPOSE, "services: {}", "there is nothing to model"),
    ],
    ids=lambda text: text[:20],
)
def test_a_file_that_cannot_be_used_says_why(init, compose, old, new, expected):
    compose.write_text(COMPOSE.replace(old, new))
    with pytest.raises(InputError, match=expected):
        init("--compose", compose)


def test_nothing_is_overwritten_or_lost(compose, tmp_path):
    def run(*flags):
        command = ["init", "--compose", str(compose), "--dir", str(tmp_path), *flags]
        return CliRunner().invoke(app, command, catch_exceptions=False).stdout

    config, model = tmp_path / "faultwatch.yaml", tmp_path / "models" / "shop.yaml"
    config.write_text("mine")
    with pytest.raises(InputError, match=r"faultwatch\.yaml: exists, so nothing was written"):
        run()
    assert (config.read_text(), model.parent.exists()) == ("mine", False)
    assert f"Kept the old file as {config}.bak" in run("--force")
    assert "Kept" not in run()
    config.write_text("mine too")
    run("--force")
    assert [path.read_text() for path in sorted(tmp_path.glob("*.bak*"))] == ["mine", "mine too"]


def test_a_name_cannot_lead_out_of_the_folder(init, compose):
    with pytest.raises(InputError, match="no slash"):
        init("--compose", compose, "--name", "../x")
    assert init("--compose", compose, "--name", "My shop").answer["model"].endswith("models/My-shop.yaml")


@pytest.mark.parametrize(
    "flags", [[], ["--compose", "a", "--kubernetes", "b"], ["--compose", "a", "--job", "b"]]
)
def test_flags_that_do_not_go_together(init, flags):
    with pytest.raises(InputError, match=r"give one source|only for"):
        init(*flags)


def test_variables_as_compose_reads_them():
    text = "$A ${B:-x} ${B-x} ${C-${A}} ${A:+y} ${B:+y} ${B+y} $$A ${A:?no}"
    assert interpolate(text, {"A": "1", "B": ""}) == "1 x  1 y  y $A 1"


@pytest.mark.parametrize(
    ("key", "value", "hosts"),
    [
        ("DSN", "postgres://app:pw@DB:5432/shop", ["db"]),
        ("BROKERS", "k1:9092,k2:9092", ["k1", "k2"]),
        ("CONNECTION", "Host=db;Database=web", ["db"]),
        ("REDIS_HOST", "cache", ["cache"]),
        ("URL", "mongodb://ann:p@ss@m1,m2:27017/shop", ["m1", "m2"]),
        ("DSN", "ann:pw@tcp(db:3306)/shop", ["db"]),
        ("DSN", "Data Source=db;Password=web", ["db"]),
        ("ES_HOSTS", '["e1", "e2"]', ["e1", "e2"]),
        ("JAVA_OPTS", "-Xmx1g -Dspring.redis.host=cache", ["cache"]),
        ("nginx.conf", "location / {\n  fastcgi_pass php;\n}", ["php"]),
        ("DB_PASS", "db:5432", []),
        ("PUBLIC_URL", "http://proxy", []),
        ("OTEL_SERVICE_NAME", "web", []),
        ("POSTGRES_DB", "web", []),
        ("ALLOWED_HOSTS", "web", []),
    ],
)
def test_hosts_in_settings(key, value, hosts):
    assert list(hosts_in(key, value)) == hosts
