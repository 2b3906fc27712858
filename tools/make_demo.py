"""Writes the demo catalog: `python tools/make_demo.py preload/demo`.

DOIs use the test prefix 10.5072, addresses the domain example.org, and ISBNs are made up.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

from demo_works import (
    COLLEAGUES,
    LAKES,
    OBJECTS,
    ORIGINAL_SCRIPT,
    PHOTOGRAPHS,
    SURVEYS,
    Lake,
    Survey,
)
from lxml import etree
from lxml.builder import ElementMaker
from stdnum import ean

NOTICE = "Example record: invented for the Catalake demo catalog."
LIDO = "http://www.lido-schema.org"
OAI_DC = "http://www.openarchives.org/OAI/2.0/oai_dc/"
DC = {"dc": "http://purl.org/dc/elements/1.1/", "dcterms": "http://purl.org/dc/terms/"}
LICENCES = ("licenses/by/4.0", "publicdomain/zero/1.0", "licenses/by-sa/4.0")

Element = etree._Element


def maker(namespace: str, prefix: str | None = None) -> ElementMaker:
    return ElementMaker(namespace=namespace, nsmap={prefix: namespace})


def doi(lake: Lake, *parts: object) -> str:
    return ".".join(["10.5072/example", lake.slug, *map(str, parts)])


def isbn(number: int) -> str:
    digits = f"978649999{number:03d}"
    return digits + ean.calc_check_digit(digits)


def studies() -> Iterator[tuple[Lake, int, Survey, list[str], int]]:
    for row, lake in enumerate(LAKES):
        for number, survey in enumerate(SURVEYS, 1):
            authors = [lake.warden, COLLEAGUES[(row + number) % len(COLLEAGUES)]]
            yield lake, number, survey, authors, 2011 + (row * 3 + number * 2) % 12


def datacite() -> Iterator[Element]:
    e = maker("http://datacite.org/schema/kernel-4")

    def resource(identifier, title, authors, year, kind, abstract, related, *more):
        links = (
            e.relatedIdentifier(target, relatedIdentifierType="DOI", relationType=relation)
            for relation, target in related
        )
        licence = f"https://creativecommons.org/{LICENCES[year % len(LICENCES)]}/"
        return e.resource(
            e.identifier(identifier, identifierType="DOI"),
            e.creators(*(e.creator(e.creatorName(name, nameType="Personal")) for name in authors)),
            e.titles(e.title(title)),
            e.publisher("Example Lake Observatory"),
            e.publicationYear(str(year)),
            e.resourceType(resourceTypeGeneral=kind),
            e.language("en"),
            e.relatedIdentifiers(*links),
            e.rightsList(e.rights(rightsURI=licence)),
            e.descriptions(e.description(f"{abstract} {NOTICE}", descriptionType="Abstract")),
            *more,
        )

    for lake in LAKES:
        parts = [("HasPart", doi(lake, number, "v1")) for number in range(1, len(SURVEYS) + 1)]
        title, about = f"The {lake.name} long-term programme", "All surveys of one lake."
        yield resource(doi(lake), title, [lake.warden], 2010, "Collection", about, parts)
    for lake, number, survey, authors, year in studies():
        for version in (1, 2) if number <= 2 else (1,):
            related = [("IsPartOf", doi(lake)), ("IsDescribedBy", doi(lake, number, "paper"))]
            if version > 1:
                related.append(("IsNewVersionOf", doi(lake, number, "v1")))
            terms = [*survey.keywords, f"FOS: {survey.field}"]
            funding = e.fundingReference(
                e.funderName("Example Science Fund"), e.awardNumber(f"ESF-{year}-{number}")
            )
            yield resource(
                doi(lake, number, f"v{version}"),
                survey.title.format(lake=lake.name),
                authors,
                year + 2 * (version - 1),
                "Dataset",
                survey.abstract,
                related,
                e.subjects(*map(e.subject, terms)),
                e.version(f"{version}.0"),
                e.fundingReferences(funding),
            )


def dublin_core() -> Iterator[Element]:
    root = ElementMaker(namespace=OAI_DC, nsmap={"oai_dc": OAI_DC, **DC})
    dc, terms = (maker(namespace, prefix) for prefix, namespace in DC.items())
    for lake, number, survey, authors, year in studies():
        shared = [
            (dc.creator, authors),
            (dc.subject, survey.keywords),
            (dc.description, [NOTICE]),
            (dc.language, ["en"]),
        ]
        yield root.dc(
            dc.title(survey.finding.format(lake=lake.name)),
            *(element(text) for element, texts in shared for text in texts),
            dc.publisher("Example University Press"),
            terms.issued(f"{year + 1}-0{number * 2}"),
            dc.type("info:eu-repo/semantics/article"),
            dc.identifier(f"https://doi.org/{doi(lake, number, 'paper')}"),
            dc.source(f"Example Journal of Lake Studies; Vol. {year - 2000} No. {number}"),
            terms.references(f"doi:{doi(lake, number, 'v1')}"),
        )
        # The same data set once more, as a university's repository would list it.
        if number == 3:
            yield root.dc(
                dc.title(survey.title.format(lake=lake.name)),
                *(element(text) for element, texts in shared for text in texts),
                dc.publisher("Example University Repository"),
                dc.date(str(year)),
                dc.type("Dataset"),
                dc.identifier(f"doi:{doi(lake, number, 'v1').upper()}"),
            )


def marc() -> Iterator[Element]:
    e = maker("http://www.loc.gov/MARC21/slim")

    def field(tag: str, indicators: str = "  ", **subfields: str) -> Element:
        parts = (e.subfield(text, code=code.lstrip("_")) for code, text in subfields.items())
        return e.datafield({"tag": tag, "ind1": indicators[0], "ind2": indicators[1]}, *parts)

    for row, lake in enumerate(LAKES):
        first, second, online = (f"{lake.slug}-{end}" for end in ("1", "2", "2e"))
        editions = (
            (first, 1958 + row * 3, None),
            (second, 2001 + row, field("775", "08", i="Revision of:", w=f"(XX-Example){first}")),
            (online, 2001 + row, field("776", "08", i="Print version:", w=f"(XX-Example){second}")),
        )
        for column, (number, year, link) in enumerate(editions):
            script = ORIGINAL_SCRIPT.get(lake.language)
            fields = [
                e.leader("00000nam a2200000 i 4500"),
                e.controlfield(number, {"tag": "001"}),
                e.controlfield("XX-Example", {"tag": "003"}),
                e.controlfield(f"260101s{year}{'':4}xx {'':17}{lake.language} d", {"tag": "008"}),
                field("020", a=isbn(row * 3 + column)),
                field("082", "04", a="940"),
                field("100", "1 ", a=f"{lake.warden},", e="author."),
                field("245", "10", a=f"{lake.chronicle} :", b=f"a history of {lake.name}."),
                field("250", a="Second edition.") if column else None,
                field("264", " 1", a="Exampleton :", b="Example Books,", c=f"{year}."),
                field("500", a=NOTICE),
                field("650", " 0", a="Lakes", x="History."),
                link,
                field("880", "10", _6="245-00", a=script) if script else None,
            ]
            yield e.record(*(part for part in fields if part is not None))


def mods() -> Iterator[Element]:
    e = maker("http://www.loc.gov/mods/v3")

    def record(title, author, year, kind, identifier, *more):
        return e.mods(
            e.titleInfo(e.title(title)),
            e.name(e.namePart(author), type="personal"),
            kind,
            e.originInfo(e.publisher("Example City Archive"), e.dateIssued(str(year))),
            identifier,
            e.note(NOTICE),
            *more,
        )

    for row, lake in enumerate(LAKES):
        album = f"https://archive.example.org/albums/{lake.slug}"
        photographer, year = COLLEAGUES[row % len(COLLEAGUES)], 1921 + row * 2
        kind = e.typeOfResource("still image", collection="yes")
        yield record(
            f"{lake.name} album", photographer, year, kind, e.identifier(album, type="uri")
        )
        for number, title in enumerate(PHOTOGRAPHS, 1):
            yield record(
                title.format(lake=lake.name),
                photographer,
                year + number,
                e.typeOfResource("still image"),
                e.identifier(f"{album}/{number}", type="uri"),
                e.subject(e.topic("Lakes"), e.genre("Photographs"), authority="local"),
                e.accessCondition("http://rightsstatements.org/vocab/InC-EDU/1.0/"),
                e.relatedItem(e.identifier(album, type="uri"), type="host"),
            )
        # The archive's own copy of a book that the library holds too.
        number = e.identifier(isbn(row * 3 + 1), type="isbn")
        language = e.language(e.languageTerm(lake.language, type="code"))
        yield record(lake.chronicle, lake.warden, 2001 + row, e.genre("book"), number, language)


def lido() -> Iterator[Element]:
    e = maker(LIDO, "lido")
    local = {f"{{{LIDO}}}type": "local"}
    english = {"{http://www.w3.org/XML/1998/namespace}lang": "en"}

    def nest(path: str, *content: object) -> Element:
        outer, _, inner = path.partition("/")
        return e(outer, nest(inner, *content)) if inner else e(outer, *content)

    for row, lake in enumerate(LAKES):
        for number, (kind, title, note) in enumerate(OBJECTS):
            identifier = f"example-museum/{lake.slug}-{number}"
            related = nest(
                "objectRelationWrap/relatedWorksWrap/relatedWorkSet",
                nest("relatedWork/object/objectID", local, f"{identifier[:-1]}{number - 1}"),
                nest("relatedWorkRelType/term", "copy after" if number == 1 else "part of"),
            )
            artist = COLLEAGUES[(row + number // 2 + 3) % len(COLLEAGUES)]
            description = "objectDescriptionWrap/objectDescriptionSet/descriptiveNoteValue"
            yield e.lido(
                e.lidoRecID(identifier, local),
                e.descriptiveMetadata(
                    english,
                    nest("objectClassificationWrap/objectWorkTypeWrap/objectWorkType/term", kind),
                    e.objectIdentificationWrap(
                        nest("titleWrap/titleSet/appellationValue", title.format(lake=lake.name)),
                        nest(description, f"{note} {NOTICE}"),
                    ),
                    nest(
                        "eventWrap/eventSet/event",
                        nest("eventType/term", "Production"),
                        nest("eventActor/actorInRole/actor/nameActorSet/appellationValue", artist),
                        nest("eventDate/displayDate", f"ca. {1870 + row * 4 + number}"),
                    ),
                    *([related] if number % 2 else []),
                ),
                e.administrativeMetadata(
                    english,
                    e.recordWrap(
                        e.recordID(identifier, local),
                        nest("recordType/term", "item"),
                        nest("recordSource/legalBodyName/appellationValue", "Example Lake Museum"),
                    ),
                ),
            )


def write(folder: Path) -> None:
    for records in (datacite, dublin_core, marc, mods, lido):
        lines = [etree.tostring(record, encoding="unicode") for record in records()]
        head = ['<?xml version="1.0" encoding="UTF-8"?>', "<!-- Written by tools/make_demo.py. -->"]
        text = "\n".join([*head, "<records>", *lines, "</records>", ""])
        (folder / f"{records.__name__.replace('_', '-')}.xml").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
