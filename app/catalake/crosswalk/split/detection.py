"""Tells the format of a record, and what a file without records is instead."""

import re
from collections.abc import Sequence

from catalake.crosswalk.split.items import Signature
from catalake.crosswalk.split.markup import Markup
from catalake.crosswalk.split.wrapper import Open

NO_RECORDS = "holds no DataCite, Dublin Core, MARC, MODS or LIDO records"

# Pictures and PDF files carry Dublin Core about themselves, which is no catalog record.
_NEVER_SCANNED = {
    rb"%PDF-": "it is a PDF file",
    rb"\xff\xd8\xff|\x89PNG|GIF8|II\*\0|MM\0\*|RIFF|\0\0\0.(?:ftyp|jP  )": "it is a media file",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "unpack this 7z, RAR or Zstandard archive first",
}
_OTHER_TEXT = {
    rb"\Z": "it is empty",
    rb"[\[{]": "it looks like JSON",
    rb"\d{5}[a-z ]{5}22\d{5}": "it looks like binary MARC that is damaged or saved as UTF-16",
    rb"=LDR": "it is MARC in mnemonic text; save it as binary MARC or MARCXML",
    rb"(?i)(?:<\?xml[^>]*>\s*)?<(?:!doctype )?html": "it is an HTML page",
}


def _opening(head: bytes) -> bytes:
    """The first characters as ASCII, also from UTF-16 and UTF-32."""
    return head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")


def _first_match(kinds: dict[bytes, str], head: bytes) -> str | None:
    return next((kind for pattern, kind in kinds.items() if re.match(pattern, head)), None)


def is_never_scanned(head: bytes) -> bool:
    return bool(_first_match(_NEVER_SCANNED, head))


def is_xml(head: bytes) -> bool:
    opening = _opening(head)
    return opening.startswith(b"<") and not _first_match(_OTHER_TEXT, opening)


def why_no_records(head: bytes) -> str:
    kind = _first_match(_NEVER_SCANNED, head) or _first_match(_OTHER_TEXT, _opening(head))
    return f"{NO_RECORDS}: {kind}" if kind else NO_RECORDS


def family_by_name(element: Open, signatures: Sequence[Signature], markup: Markup) -> str | None:
    for signature in signatures:
        if element.name in signature.elements and (
            not signature.first_children
            or element.namespace.startswith(signature.namespaces)
            or markup.first_child(element.tag) in signature.first_children
        ):
            return signature.family
    return None


def note_field(parent: Open, child: Open, signatures: Sequence[Signature]) -> None:
    """Sets the family of a parent whose children show that it is a record."""
    parent.note_child(child.name)
    for signature in signatures:
        if child.namespace.startswith(signature.field_namespaces):
            parent.family = parent.family or signature.family
            child.ignored = True
        elif parent.name in signature.elements:
            if len(parent.children & signature.first_children) > 1:
                parent.family = signature.family
        elif not child.namespace and len(parent.children & signature.fields) > 1:
            parent.family = parent.family or signature.family
