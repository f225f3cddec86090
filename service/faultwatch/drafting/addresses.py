"""Finds host names in settings, commands and config files.

It errs towards finding too many. Callers keep only those that name a service of theirs, so no other part
of a value, which may be a secret, reaches a draft.
"""

import re
from collections.abc import Iterator

_HOST = r"[a-z0-9][\w.-]{0,252}"
_ADDRESS_KEY = re.compile(
    r"(host([_.-]?name)?|addr(ess)?(es)?|server|endpoint|url|uri|broker|backend|upstream|service|svc|node|seed"
    r"|target|peer|connect|join|data source|redis|mongo|memcached|zookeeper|replicaof|slaveof|_pass|_proxy)s?"
    r"([_.-]?(\d+|ro|rw|read|write|primary|replica|master|list))?$",
    re.IGNORECASE,
)
# These list who may call in, say where a program listens or how users reach it, or are credentials.
_NO_CALL_KEY = re.compile(
    r"allow|trusted|cors|no_proxy|advertis|listen|redirect|callback|(public|external|virtual)[_.-]?(url|host)"
    r"|(origins?|passw\w{0,3}|secret|token|key|(?<!proxy)(?<!cgi)(?<!sgi)(?<!grpc)_pass)$",
    re.IGNORECASE,
)
_AUTHORITY = re.compile(r"//(?:[^/\s]{0,256}@)?([\w.,:-]{1,2048})")
_ANYWHERE = (
    re.compile(rf"(?<![\w./-])({_HOST}):(?:\d{{2,5}}(?![\w@.])|\$)", re.IGNORECASE),
    re.compile(rf"(?<![\w.-])({_HOST}\.svc)\b", re.IGNORECASE),
    # The commands with which a container waits for another.
    re.compile(
        rf"(?:\s-h|\bnslookup|\bgetent hosts|\bnc(?: -\w+(?: \d+)?){{0,5}}|\bcurl(?: -\w+){{0,5}}) ({_HOST})",
        re.IGNORECASE,
    ),
)
_ASSIGNMENT = re.compile(
    r"""(?<![\w.-])(?=((?:data )?[\w.-]{1,80})["']?(?: {0,9}[=:] {0,9}| {1,9})"""
    r"""["'\[]{0,2}([\w.,:-]{1,2048}))""",
    re.IGNORECASE,
)
_LINE_KEY = re.compile(r"""\s*["']?([\w.-]+)["']?\s*[=: ]""")
# Kubernetes gives each pod such a variable for each Service.
_SERVICE_VARIABLE = re.compile(r"\$[({]?(\w{1,253})_SERVICE_HOST\b")


def hosts_in(key: str, value: str) -> Iterator[str]:
    """The host names in one setting. A bare word counts only if its key says that it is an address."""
    if _NO_CALL_KEY.search(key):
        return
    lines = value.strip().splitlines()
    is_list_of_hosts = _ADDRESS_KEY.search(key) and len(lines) == 1 and "@" not in value
    found = re.split(r"""[,;\s"'\[\]]+""", value) if is_list_of_hosts else []
    for line in lines:
        inner_key = _LINE_KEY.match(line) if len(lines) > 1 else None
        if not line.lstrip().startswith("#") and not (inner_key and _NO_CALL_KEY.search(inner_key[1])):
            found += _hosts_in_line(line)
    hosts = (re.split("[:/]", each)[0].lower().rstrip(".") for each in found if "//" not in each)
    yield from dict.fromkeys(filter(None, hosts))


def _hosts_in_line(line: str) -> Iterator[str]:
    for authority in _AUTHORITY.findall(line):
        yield from authority.split(",")
    for pattern in _ANYWHERE:
        yield from pattern.findall(f" {line}")
    for found in _ASSIGNMENT.finditer(line):
        is_url = line.startswith("//", found.end(2))
        if not is_url and _ADDRESS_KEY.search(found[1]) and not _NO_CALL_KEY.search(found[1]):
            yield from found[2].split(",")
    for name in _SERVICE_VARIABLE.findall(line):
        yield name.replace("_", "-")
