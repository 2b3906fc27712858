"""Times an ingest and the main reads: `python benchmarks/ingest_and_read.py [RECORDS]`."""

import json
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path

import httpx

CATALAKE = Path(sys.executable).with_name("catalake")
HUB_EVERY = 10_000
WORDS = [f"w{number}" for number in range(50_000)]
ZIPF = list(accumulate(1 / rank for rank in range(1, len(WORDS) + 1)))


def records(numbers: range) -> Iterator[str]:
    """MARCXML with a skewed vocabulary. Every third record is a part of a hub."""
    chance = random.Random(numbers.start)

    def words(count: int) -> str:
        return " ".join(chance.choices(WORDS, cum_weights=ZIPF, k=count))

    def field(tag: str, **subfields: object) -> str:
        parts = "".join(f'<subfield code="{c}">{text}</subfield>' for c, text in subfields.items())
        return f'<datafield tag="{tag}" ind1=" " ind2=" ">{parts}</datafield>'

    for number in numbers:
        fields = [
            f'<leader>00000nam a2200000 a 4500</leader><controlfield tag="001">{number}',
            '</controlfield><controlfield tag="003">XX-1</controlfield>',
            field("035", a=f"(OCoLC){number + 1}"),
            field("100", a=f"{words(1)}, {words(1)}."),
            field("245", a=f"{words(5)} :", b=f"{words(6)}."),
            field("260", b=f"{words(2)},", c=chance.randint(1900, 2025)),
            field("520", a=words(120)),
            *(field("650", a=words(2), x=words(1)) for _ in range(5)),
            field("773", w=f"(XX-1){number - number % HUB_EVERY}") if number % 3 == 0 else "",
        ]
        yield f'<record xmlns="http://www.loc.gov/MARC21/slim">{"".join(fields)}</record>\n'


def ingest(label: str, folder: Path, numbers: range) -> None:
    path = folder / "records.xml"
    with path.open("w") as file:
        file.writelines(records(numbers))
    command = [CATALAKE, "ingest", path, "--data", folder / "data", "--json"]
    seconds = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)["seconds"]
    size = path.stat().st_size / len(numbers) / 1000
    print(f"{label}: {seconds:.1f} s, {len(numbers) / seconds:,.0f} records/s of {size:.1f} KB")


def read(label: str, client: httpx.Client, path: str, **parameters: str) -> None:
    times = []
    for _ in range(50):
        started = time.perf_counter()
        client.get(path, params=parameters).raise_for_status()
        times.append(time.perf_counter() - started)
    print(f"{label}: {statistics.median(times) * 1000:.0f} ms")


def main(count: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = [CATALAKE, "serve", "--data", folder / "data", "--port", "0"]
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, text=True, **streams) as server:
            try:
                url = next(filter(None, (re.search(r"http://\S+", line) for line in server.stdout)))
                ingest("First 1,000", folder, range(1000))
                ingest("Second 1,000", folder, range(1000, 2000))
                ingest(f"Up to {count:,}", folder, range(2000, count))
                ingest("The same again", folder, range(2000, count))
                ingest("Last 1,000", folder, range(count, count + 1000))
                with httpx.Client(base_url=url[0], timeout=60) as client:
                    route = "/api/v1/metadata"
                    [hit] = client.get(route, params={"doi": "(XX-1)1"}).json()["data"]
                    read("Record by id", client, route, id=hit["attributes"]["recordId"])
                    read("Search for the commonest word", client, route, search="w0")
                    read("Statistics", client, "/api/v1/stats")
            finally:
                server.terminate()


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50_000)
