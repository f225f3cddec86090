"""Prometheus, curl and httpx read the whole of a scrape whose gzip is spliced from kept blocks."""

import json
import subprocess

from tests.collectors.servers import call, prometheus
from tests.programs import eventually, require
from tests.service.test_scrape import model, samples

PLAIN = {"Accept-Encoding": "identity"}


def test_gzip_is_sent_only_when_accepted_and_real_clients_read_it_whole(module_lab, tmp_path):
    service = module_lab.service()
    for number in range(3):
        service.put(f"m{number}", json.dumps(model([f"host-{number}-{n}" for n in range(20)])))
    eventually(lambda: len(service.samples("tree_budget_seconds")) == 3)
    url = f"{service.url}/metrics"
    series = samples(call("GET", url, headers=PLAIN).text).keys()
    accepted = ["gzip", "GZip;q=0.5", "br, *", "deflate, gzip ; q=1.0, identity;q=0.1"]
    for header in [*accepted, "", "br", "gzip;q=0", "*, gzip;q=0.000", "gzip;q=x", "gzip;q=0.2, identity"]:
        reply = call("GET", url, headers={"Accept-Encoding": header})
        assert reply.headers.get("Content-Encoding") == ("gzip" if header in accepted else None), header
        assert samples(reply.text).keys() == series
    curl = [require("curl"), "-q", "-sSf", "--noproxy", "*", "--compressed", url]
    assert samples(subprocess.run(curl, capture_output=True, check=True).stdout.decode()).keys() == series
    job = {"job_name": "f", "scrape_interval": "1s", "static_configs": [{"targets": [url.split("/")[2]]}]}
    with prometheus(tmp_path, {"scrape_configs": [job]}) as server:

        def counted():
            reply = call(
                "GET", f"{server}/api/v1/query", params={"query": "scrape_samples_scraped and up == 1"}
            )
            return [int(each["value"][1]) for each in reply.json()["data"]["result"]]

        assert eventually(counted) == [len(series)]
