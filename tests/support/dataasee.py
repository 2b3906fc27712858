"""DatAasee 0.5 on loopback, as its source says that it behaves.

Where that hangs on its database, both ways can be had: `shows_escapes`, `offers` and `order`.
"""

import base64
import hashlib
import json
import re

import xxhash
from lxml import etree

from catalake.ingest import pipeline
from support.reading import built_in_reader
from support.site import Reply, Site

_PAIRS = ("creators", "identifiers", "synonyms", "subjects", "fundings", "externalItems")
_UNESCAPED = ("recordId", "source", "sourceRights", "dataSteward", "license", "rawMetadata")


def copy(lake, url, **options):
    request = pipeline.Request([url], method="dataasee", **options)
    return pipeline.ingest(lake.catalog, built_in_reader(), request)


def reserialised(xml):
    """Without namespaces, and with the elements sorted by name."""
    root = etree.fromstring(xml.encode(), etree.XMLParser(remove_comments=True, remove_pis=True))
    for element in list(root.iter()):
        element.tag = etree.QName(element).localname
    for element in list(root.iter()):
        element[:] = sorted(element, key=lambda child: child.tag)
    etree.cleanup_namespaces(root)
    return etree.tostring(root, encoding="unicode")


def _cleaned(text, limit=255):
    text = re.sub(r"""[\\'"]""", r"\\\g<0>", text.strip())
    data = text.replace(";", "\u037e").replace("--", "\u2013").encode()
    return data if len(data) <= limit else data[: limit - 1] + "…".encode()


def _text(text, limit=255):
    return text and _cleaned(text, limit).decode(errors="replace")


def _without_escapes(value):
    if isinstance(value, dict):
        return {key: _without_escapes(part) for key, part in value.items()}
    if isinstance(value, list):
        return list(map(_without_escapes, value))
    return re.sub(r"""\\([\\'"])""", r"\1", value) if isinstance(value, str) else value


class DatAasee(Site):
    def __init__(self, shows_escapes=True, offers=("id", "sql", "search", "stats")):
        super().__init__()
        self.shows_escapes = shows_escapes
        self.offers = offers
        self.order = lambda records, page: records
        self.records = {}
        self._links = {}

    def add(self, name, source=None, source_id=None, prefix="oai_dc", xml=None, **fields):
        """Pairs are tuples. A record without a source is an inserted one."""
        fields = {"publisher": "Example Press", "publicationYear": 2020} | fields
        if len(name.encode()) > 255:
            fields["synonyms"] = [("fulltitle", name), *fields.get("synonyms", ())]
        raw = re.sub("['\"]", r"\\\g<0>", reserialised(xml) if xml else "")
        record = {
            "schemaVersion": 1,
            "metadataFormat": prefix if source else "dataasee",
            "metadataQuality": "OK",
            "source": source,
            "sourceRights": "CC0" if source else "not known",
            "dataSteward": "desk@repo.example" if source else "dataasee admin",
            "createdAt": "2025-11-13 10:30:02",
            "numberViews": 0,
            "resourceType": "Data Set",
            **dict.fromkeys(("categories", "language", "license", "creators", "identifiers")),
            **fields,
            "name": _text(name),
            "keywords": _text(fields.get("keywords", "")),
            "description": _text(fields.get("description", ""), 65535),
            **{key: _text(fields[key]) for key in ("publisher", "version") if key in fields},
            "related": {
                kind: [_text(value, 4095) for value in values]
                for kind, values in fields.get("related", {}).items()
            },
            "rawMetadata": raw,
            "rawChecksum": hashlib.md5(raw.encode()).hexdigest(),
        }
        for key in set(_PAIRS) & set(fields):
            record[key] = [
                {"@type": "pair", "name": _text(one)} | ({"data": _text(two, 4095)} if two else {})
                for one, two in fields[key]
            ]
        record["selfies"] = [pair["data"] for pair in record["identifiers"] or ()]
        before = (source, record["metadataFormat"], source_id or record["publisher"])
        parts = [*before, record["publicationYear"], _cleaned(name), record.get("version")]
        spelled = (
            b"null" if p is None else p if type(p) is bytes else str(p).encode() for p in parts
        )
        number = str(xxhash.xxh64(b"/".join(spelled)).intdigest())
        record["recordId"] = base64.urlsafe_b64encode(number.encode()).decode().rstrip("=")
        self.records[record["recordId"]] = record
        self._links.setdefault(source, f"#49:{len(self._links)}")
        return record["recordId"]

    def edges(self):
        """As (id, type, id)."""
        return {
            (start["recordId"], kind, end["recordId"])
            for start in self.records.values()
            for kind, values in (
                start["related"] | {"commonManifestation": start["selfies"]}
            ).items()
            for end in self.records.values()
            if end is not start and set(values) & set(end["selfies"])
        }

    def _shown(self, record):
        if self.shows_escapes:
            return record
        raw = re.sub(r"""\\(?=['"])""", "", record["rawMetadata"])
        return _without_escapes(record) | {k: record[k] for k in _UNESCAPED} | {"rawMetadata": raw}

    def _summary(self, record_id):
        keys = ("recordId", "name", "publicationYear", "resourceType")
        return {key: self.records[record_id][key] for key in keys}

    def _single(self, record):
        own = record["recordId"]
        relations = [
            {"type": kind, "isOut": end == own, **self._summary(start if end == own else end)}
            for start, kind, end in sorted(self.edges())
            if own in (start, end)
        ]
        shown = {k: v for k, v in self._shown(record).items() if k not in ("related", "selfies")}
        texts = {key: shown[key] or None for key in ("description", "keywords")}
        return shown | texts | {"relations": relations}

    def _metadata(self, arguments):
        """The kind of request, and the attributes of its answer."""
        records, page = list(self.records.values()), int(arguments.get("page", 0))
        if "id" in arguments:
            record = "id" in self.offers and self.records.get(arguments["id"])
            return "id", self._single(record) if record else None
        if "query" in arguments:
            asked = r"SELECT recordId FROM metadata WHERE source IS NULL SKIP (\d+) LIMIT 100"
            rows = [{"recordId": r["recordId"]} for r in records if r["source"] is None]
            skipped = int(re.fullmatch(asked, arguments["query"])[1])
            return "sql", {"result": rows[skipped:][:100]}
        if "source" in arguments:
            listed = self.order([record for record in records if record["source"]], page)
            shown = listed[page * 100 :][:100]
            return "listing", [self._shown(r) | {"source": self._links[r["source"]]} for r in shown]
        hits = (self._summary(record["recordId"]) for record in records[page * 20 :][:20])
        return "search", [hit | {"doi": None, "metadataQuality": "OK"} for hit in hits]

    def answer(self, request):
        route = request.path.removeprefix("/api/v1/")
        kind, found = route, {"total": len(self.records)} if route == "stats" else None
        if route == "metadata":
            kind, found = self._metadata(request.arguments)
        body = {
            "meta": {"name": "DatAasee", "version": "0.5"},
            "links": {"self": request.path, "describedby": f"/api/v1/api?response={route}"},
        }
        if found is None or kind not in ("listing", *self.offers):
            body["errors"] = [{"title": "Request Error: Not Found", "detail": "Not found."}]
            return Reply(json.dumps(body), 404)
        resource = {"type": "support" if route == "stats" else "data", "id": "1763040000"}
        if isinstance(found, list):
            body["data"] = [resource | {"attributes": attributes} for attributes in found]
        else:
            body["data"] = resource | {"attributes": found}
        return Reply(json.dumps(body), headers={"Content-Type": "application/json"})
