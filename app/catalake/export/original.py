"""A record's original: as it is kept, and as the schema of its format wants it."""

import re
from typing import NamedTuple

from lxml import etree

from catalake.errors import NoOriginalError
from catalake.export.xml import Schema
from catalake.model.record import Record

Element = etree._Element

SCHEMAS = {
    "marc": Schema(
        "http://www.loc.gov/MARC21/slim",
        "http://www.loc.gov/standards/marcxml/schema/MARC21slim.xsd",
    ),
    "mods": Schema(
        "http://www.loc.gov/mods/v3", "http://www.loc.gov/standards/mods/v3/mods-3-8.xsd"
    ),
    "lido": Schema(
        "http://www.lido-schema.org", "http://www.lido-schema.org/schema/v1.1/lido-v1.1.xsd"
    ),
}

_LOCATION = "{http://www.w3.org/2001/XMLSchema-instance}schemaLocation"
_XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"
_XLINK_HREF = "{http://www.w3.org/1999/xlink}href"
# What attributes were called before their namespaces were taken off.
_QUALIFIED = {"schemaLocation": _LOCATION, "href": _XLINK_HREF}
_MARC = f"{{{SCHEMAS['marc'].namespace}}}"
_INDICATOR = re.compile("[0-9a-z ]")
_MARC_ATTRIBUTES = {
    "controlfield": {"tag": re.compile("00[1-9A-Za-z]")},
    "datafield": {
        "tag": re.compile("(?!00)(?:[0-9A-Z]{3}|[0-9a-z]{3})"),
        "ind1": _INDICATOR,
        "ind2": _INDICATOR,
    },
    "subfield": {"code": re.compile("(?![@|])[!-~]")},
}


class Conformed(NamedTuple):
    xml: str
    is_altered: bool


def kept(record: Record) -> str:
    """The very text of which `rawChecksum` is the MD5."""
    if not record.raw_metadata:
        raise NoOriginalError(f"The record {record.record_id} has no original.")
    return record.raw_metadata


def parse(record: Record) -> Element:
    """An original from another catalog has never been through our splitter."""
    parser = etree.XMLParser(
        encoding="utf-8", resolve_entities=False, no_network=True, collect_ids=False
    )
    try:
        root = etree.fromstring(kept(record).encode(errors="replace"), parser)
    except etree.XMLSyntaxError as error:
        raise NoOriginalError(f"The original of {record.record_id} is not well formed.") from error
    if root.getroottree().docinfo.doctype:
        raise NoOriginalError(f"The original of {record.record_id} has a document type.")
    return root


def as_element(record: Record) -> str:
    """Fit to stand inside a document that declares no namespace."""
    root, text = parse(record), kept(record)
    is_bare = re.match(r"\s*<[^?!]", text)
    return (text if is_bare else etree.tostring(root, encoding="unicode")) + "\n"


def _moved(root: Element, family: str) -> Element:
    """Into the format's namespace, from none or from a related one such as MarcXchange."""
    old, new = etree.QName(root).namespace, SCHEMAS[family].namespace
    for node in root.iter(etree.Element):
        name = etree.QName(node)
        if name.namespace not in (old, None):
            continue
        node.tag = f"{{{new}}}{name.localname}"
        for key in [str(key) for key in node.attrib if "{" not in str(key)]:
            if family == "lido":
                node.set(_XML_LANG if key == "lang" else f"{{{new}}}{key}", node.attrib.pop(key))
            elif key in _QUALIFIED:
                node.set(_QUALIFIED[key], node.attrib.pop(key))
    for key in (_LOCATION, f"{{{new}}}schemaLocation"):
        root.attrib.pop(key, "")
    nsmap: dict[str | None, str] = {p: uri for p, uri in root.nsmap.items() if p and uri != old}
    # LIDO's attributes are in its namespace too, which takes a prefix.
    nsmap["lido" if family == "lido" else None] = new
    moved = etree.Element(root.tag, dict(root.attrib), nsmap)
    moved.text = root.text
    moved.extend(root)
    return moved


def _valid_leader(text: str) -> str:
    """Lengths mean nothing in XML, and MARC 21 fixes positions 10, 11 and 20 to 23."""
    text = re.sub("[^0-9A-Za-z]", " ", text).ljust(24)
    length, base = (re.sub("[A-Za-z]", "0", part) for part in (text[:5], text[12:17]))
    counts = text[10:12] if re.fullmatch("[2 ]{2}", text[10:12]) else "22"
    entry_map = text[20:24] if text[20:24].isspace() else "4500"
    # The schema allows no blank for the type of record. Language material is the usual one.
    kind = text[6].strip() or "a"
    return length + text[5] + kind + text[7:10] + counts + base + text[17:20] + entry_map


def _keep_valid(node: Element, kinds: tuple[str, ...]) -> None:
    """Leaves the children that the schema allows, in its order and with its attributes."""
    valid: dict[str, list[Element]] = {kind: [] for kind in kinds}
    for child in list(node.iterchildren(etree.Element)):
        kind = str(child.tag).removeprefix(_MARC)
        if kind == "datafield":
            _keep_valid(child, ("subfield",))
            for name in ("ind1", "ind2"):
                if not _INDICATOR.fullmatch(child.get(name, "")):
                    child.set(name, " ")
        patterns = _MARC_ATTRIBUTES.get(kind, {})
        for key in set(child.attrib) - set(patterns):
            del child.attrib[key]
        is_valid = all(pattern.fullmatch(child.get(key, "")) for key, pattern in patterns.items())
        if kind in valid and is_valid and (kind != "datafield" or len(child)):
            valid[kind].append(child)
    ordered = [child for children in valid.values() for child in children]
    if ordered != list(node.iterchildren(etree.Element)):
        node[:] = ordered


def _mend_marc(root: Element) -> None:
    """A harvester that validates would lose a whole page over one local field."""
    for key in set(root.attrib) - {_LOCATION}:
        if key != "type" or root.get("type") != "Bibliographic":
            del root.attrib[key]
    leader, *surplus = root.findall(f"{_MARC}leader") or [etree.SubElement(root, f"{_MARC}leader")]
    leader.text = _valid_leader(leader.text or "")
    for other in surplus:
        root.remove(other)
    _keep_valid(root, ("leader", "controlfield", "datafield"))


def conformed(record: Record, family: str) -> Conformed:
    """Fit to stand inside any document."""
    root, schema = parse(record), SCHEMAS[family]
    before = etree.tostring(root, encoding="unicode")
    if etree.QName(root).namespace != schema.namespace:
        root = _moved(root, family)
    if family == "marc":
        _mend_marc(root)
    is_altered = etree.tostring(root, encoding="unicode") != before
    if schema.namespace not in root.get(_LOCATION, "").split()[::2]:
        root.set(_LOCATION, " ".join([*schema, *root.get(_LOCATION, "").split()]))
    text = etree.tostring(root, encoding="unicode")
    if None not in root.nsmap:
        # Elements without a namespace must not take that of the document around them.
        text = text.replace(" ", ' xmlns="" ', 1)
    return Conformed(text + "\n", is_altered)
