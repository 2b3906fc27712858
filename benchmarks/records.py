"""Seeded records in all five formats: `python benchmarks/records.py FORMAT FIRST COUNT > FILE`.

A record depends only on its number, so any stretch of a catalog can be made by itself. Words and
names follow Zipf's law. Every third record names another: a recent one, or one in ten times a hub.
"""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import accumulate
from random import Random

HUBS = 5
# Of every twenty records of a mixed catalog.
MIX = ["marc"] * 10 + ["dc"] * 4 + ["datacite"] * 3 + ["mods"] * 2 + ["lido"]

_SYLLABLES = [c + v for c in (*"bdfghklmnprstvw", "st", "tr", "ch") for v in "aeiou"]
_LANGUAGES = ["eng"] * 6 + ["ger"] * 3 + ["fre", "spa", "ita", "dut"]
_LICENCES = [
    f"https://creativecommons.org/licenses/{c}/4.0/" for c in ("by", "by", "by-sa", "by-nc")
]


@cache
def vocabulary() -> list[str]:
    """The commonest first. One word in forty has an accent."""
    chance, words = Random(0), dict[str, None]()
    while len(words) < 200_000:
        length = 1 + min(len(str(len(words))) // 2, 2) + chance.randrange(2)
        word = "".join(chance.choices(_SYLLABLES, k=length)) + chance.choice(["", "n", "r", "s"])
        words[word.replace("u", "ü", 1) if len(words) % 40 == 39 else word] = None
    return list(words)


@cache
def _zipf() -> list[float]:
    return list(accumulate(1 / (rank + 2) for rank in range(len(vocabulary()))))


def doi(number: int) -> str:
    return f"10.5072/bench.{number}"


def _isbn(number: int) -> str:
    digits = f"9783{number:08d}"
    return digits + str(-sum(int(d) * (3 if n % 2 else 1) for n, d in enumerate(digits)) % 10)


class Work:
    def __init__(self, number: int, linked_into: int = 0) -> None:
        """With `linked_into`, it names any of the records below that number."""
        self.number, self.doi = number, doi(number)
        self.chance = chance = Random(number)
        self.title = self.words(chance.randint(3, 8)).capitalize()
        self.year = 2025 - min(int(chance.expovariate(1 / 25)), 500)
        self.language = chance.choice(_LANGUAGES)
        self.licence = chance.choice(_LICENCES)
        self.publisher = f"{vocabulary()[int(chance.paretovariate(0.5)) % 5000].title()} Press"
        self.people = [self.person() for _ in range(chance.choice((1, 1, 2, 2, 3, 5)))]
        self.target = None
        if number % 3 == 0 and number > HUBS:
            near = number - chance.randint(1, min(number, 1000))
            self.target = chance.randrange(HUBS) if chance.random() < 0.1 else near
        if linked_into:
            self.target = chance.randrange(linked_into)

    def words(self, count: int) -> str:
        return " ".join(self.chance.choices(vocabulary(), cum_weights=_zipf(), k=count))

    def topic(self) -> str:
        return self.words(self.chance.randint(1, 2)).capitalize()

    def person(self) -> str:
        family, given = (vocabulary()[self.chance.randrange(300, top)] for top in (60_000, 900))
        return f"{family.title()}, {given.title()}"

    def prose(self, low: int, high: int) -> str:
        count = self.chance.randint(low, high)
        return " ".join(
            f"{self.words(self.chance.randint(8, 20)).capitalize()}." for _ in range(count)
        )

    def digits(self, count: int) -> str:
        return str(self.chance.randrange(10 ** (count - 1), 10**count))


def _field(tag: str, indicators: str, *subfields: str) -> str:
    """Each subfield begins with its code."""
    parts = "".join(f'\n    <subfield code="{s[0]}">{s[1:]}</subfield>' for s in subfields)
    first, second = indicators[0], indicators[1]
    return f'\n  <datafield tag="{tag}" ind1="{first}" ind2="{second}">{parts}\n  </datafield>'


def _marc_fields(work: Work) -> Iterator[str]:
    chance, number = work.chance, work.number

    def authority() -> str:
        return f"0(DE-588){work.digits(9)}"

    yield _field("020", "  ", f"a{_isbn(number)}", "qhardback", f"cEUR {work.digits(2)}.00")
    yield _field("024", "7 ", f"a{work.doi}", "2doi")
    yield _field("035", "  ", f"a(OCoLC){700_000_000 + number}")
    yield _field("035", "  ", f"a(XX-2){number}")
    yield _field("040", "  ", "aXX-1", f"b{work.language}", "cXX-1", "dXX-2", "erda")
    yield _field("041", "0 ", f"a{work.language}")
    yield _field("050", " 4", f"aQH{work.digits(3)}", f"b.A{work.digits(2)} {work.year}")
    yield _field("082", "04", f"a{work.digits(3)}.{work.digits(2)}", "223")
    yield _field("084", "  ", f"aWI {work.digits(4)}", "2rvk")
    first, *others = work.people
    yield _field("100", "1 ", f"a{first},", f"d{work.year - 40}-", "eauthor.", "4aut", authority())
    by = f"c{' ; '.join(work.people)}."
    yield _field("245", "10", f"a{work.title} :", f"b{work.words(chance.randint(3, 9))} /", by)
    if chance.random() < 0.3:
        yield _field("246", "30", f"a{work.words(4).capitalize()}")
        yield _field("250", "  ", f"a{chance.randint(2, 9)}th edition.")
    yield _field("264", " 1", f"a{work.topic()} :", f"b{work.publisher},", f"c[{work.year}]")
    yield _field("264", " 4", f"c©{work.year}")
    yield _field("300", "  ", f"axii, {work.digits(3)} pages :", "billustrations ;", "c24 cm")
    yield _field("336", "  ", "atext", "btxt", "2rdacontent")
    yield _field("337", "  ", "aunmediated", "bn", "2rdamedia")
    yield _field("338", "  ", "avolume", "bnc", "2rdacarrier")
    yield _field("490", "1 ", f"a{work.topic()} ;", f"v{work.digits(2)}")
    yield _field("500", "  ", f"a{work.prose(1, 1)}")
    yield _field("504", "  ", "aIncludes bibliographical references and index.")
    if chance.random() < 0.4:
        yield _field("505", "0 ", "a" + " -- ".join(work.words(4) for _ in range(10)))
    yield _field("520", "  ", f"a{work.prose(2, 8)}")
    for _ in range(chance.randint(2, 5)):
        yield _field("650", " 0", f"a{work.topic()}", f"x{work.topic()}", f"z{work.topic()}.")
    for _ in range(chance.randint(1, 4)):
        yield _field("650", " 7", f"a{work.topic()}", authority(), "2gnd")
    yield _field("655", " 7", f"a{work.words(1).capitalize()}.", "2lcgft")
    for person in others:
        yield _field("700", "1 ", f"a{person},", "eauthor.", "4aut", authority())
    if work.target is not None:
        yield _field("773", "08", f"t{work.topic()}", f"o{doi(work.target)}")
    yield _field("856", "42", f"uhttps://toc.example/{number}.pdf", "3Table of contents")
    for _ in range(chance.randint(2, 5)):
        shelf = (f"b{work.digits(4)}", f"c{work.topic()}", f"h{work.digits(6)}")
        yield _field("952", "  ", "aXX-1", *shelf, f"p{work.digits(12)}", "yloan")


def marc(work: Work) -> str:
    fixed = f"200115s{work.year:04d}    gw a     b    001 0 {work.language} d"
    controls = {"001": work.number, "003": "XX-1", "005": "20240301120000.0", "008": fixed}
    return (
        '<record xmlns="http://www.loc.gov/MARC21/slim">'
        "\n  <leader>00000nam a2200000 i 4500</leader>"
        + "".join(f'\n  <controlfield tag="{t}">{v}</controlfield>' for t, v in controls.items())
        + "".join(_marc_fields(work))
        + "\n</record>"
    )


def _each(template: str, values: Iterable[object]) -> str:
    return "".join(f"\n  {template.format(value)}" for value in values if value is not None)


def _topics(work: Work) -> list[str]:
    return [work.topic() for _ in range(work.chance.randint(2, 7))]


def _target(work: Work) -> list[str]:
    return [] if work.target is None else [doi(work.target)]


def dc(work: Work) -> str:
    fields: dict[str, Sequence[object]] = {
        "title": [work.title],
        "creator": work.people,
        "subject": _topics(work),
        "description": [work.prose(4, 14)],
        "publisher": [work.publisher],
        "date": [f"{work.year}-05-17"],
        "type": [f"info:eu-repo/semantics/{work.chance.choice(['article', 'doctoralThesis'])}"],
        "format": ["application/pdf"],
        "identifier": [f"https://doi.org/{work.doi}", f"https://repo.example/{work.number}"],
        "language": [work.language],
        "relation": [f"https://doi.org/{target}" for target in _target(work)],
        "rights": [work.licence],
    }
    return (
        '<oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" '
        'xmlns:dc="http://purl.org/dc/elements/1.1/">'
        + "".join(_each(f"<dc:{name}>{{}}</dc:{name}>", texts) for name, texts in fields.items())
        + "\n</oai_dc:dc>"
    )


def datacite(work: Work) -> str:
    creator = (
        '<creator><creatorName nameType="Personal">{}</creatorName>'
        f"<affiliation>University of {work.topic()}</affiliation></creator>"
    )
    relation = work.chance.choice(["IsPartOf", "IsDerivedFrom", "References"])
    related = (
        f'<relatedIdentifier relatedIdentifierType="DOI" relationType="{relation}">'
        "{}</relatedIdentifier>"
    )
    return f"""<resource xmlns="http://datacite.org/schema/kernel-4">
  <identifier identifierType="DOI">{work.doi}</identifier>
  <creators>{_each(creator, work.people)}</creators>
  <titles><title>{work.title}</title></titles>
  <publisher>{work.publisher}</publisher>
  <publicationYear>{work.year}</publicationYear>
  <resourceType resourceTypeGeneral="{work.chance.choice(["Dataset"] * 4 + ["Software"])}"/>
  <subjects>{_each("<subject>{}</subject>", _topics(work))}</subjects>
  <language>{work.language}</language>
  <relatedIdentifiers>{_each(related, _target(work))}</relatedIdentifiers>
  <formats><format>text/csv</format></formats>
  <version>1.{work.digits(1)}</version>
  <rightsList><rights rightsURI="{work.licence}"/></rightsList>
  <descriptions>
    <description descriptionType="Abstract">{work.prose(3, 12)}</description>
  </descriptions>
  <fundingReferences><fundingReference><funderName>{work.topic()} Fund</funderName>
    <awardNumber>{work.digits(6)}</awardNumber></fundingReference></fundingReferences>
</resource>"""


def mods(work: Work) -> str:
    name = (
        '<name type="personal"><namePart>{}</namePart>'
        '<role><roleTerm authority="marcrelator" type="code">aut</roleTerm></role></name>'
    )
    host = '<relatedItem type="host"><identifier type="doi">{}</identifier></relatedItem>'
    return f"""<mods xmlns="http://www.loc.gov/mods/v3" version="3.7">
  <titleInfo><title>{work.title}</title><subTitle>{work.words(5)}</subTitle></titleInfo>\
{_each(name, work.people)}
  <typeOfResource>text</typeOfResource>
  <genre authority="marcgt">book</genre>
  <originInfo><place><placeTerm type="text">{work.topic()}</placeTerm></place>
    <publisher>{work.publisher}</publisher>
    <dateIssued encoding="w3cdtf" keyDate="yes">{work.year}</dateIssued></originInfo>
  <language><languageTerm authority="iso639-2b" type="code">{work.language}</languageTerm>
  </language>
  <physicalDescription><extent>{work.digits(3)} pages</extent></physicalDescription>
  <abstract>{work.prose(2, 8)}</abstract>\
{_each('<subject authority="lcsh"><topic>{}</topic></subject>', _topics(work))}\
{_each(host, _target(work))}
  <identifier type="doi">{work.doi}</identifier>
  <location><url>https://digital.example/{work.number}</url></location>
  <accessCondition type="use and reproduction">{work.licence}</accessCondition>
  <recordInfo><recordIdentifier>{work.number}</recordIdentifier></recordInfo>
</mods>"""


def lido(work: Work) -> str:
    def nested(path: str, content: object) -> str:
        names = [f"lido:{name}" for name in path.split("/")]
        opening, closing = (f"<{n}>" for n in names), (f"</{n}>" for n in reversed(names))
        return f"{''.join(opening)}{content}{''.join(closing)}\n"

    def each(path: str, values: Iterable[object]) -> str:
        return "".join(nested(path, value) for value in values)

    identification = nested("titleWrap/titleSet/appellationValue", work.title)
    identification += nested(
        "objectDescriptionWrap/objectDescriptionSet/descriptiveNoteValue", work.prose(1, 5)
    )
    event = nested("eventType/term", "Production")
    event += each("eventActor/actorInRole/actor/nameActorSet/appellationValue", work.people)
    event += nested("eventDate/date/earliestDate", work.year)
    subjects = each("subjectSet/subject/subjectConcept/term", _topics(work))
    related = each("relatedWorksWrap/relatedWorkSet/relatedWork/object/objectID", _target(work))
    described = (
        nested("objectClassificationWrap/objectWorkTypeWrap/objectWorkType/term", "painting")
        + nested("objectIdentificationWrap", identification)
        + nested("eventWrap/eventSet/event", event)
        + nested("objectRelationWrap", nested("subjectWrap", subjects) + related)
    )
    kept = nested("recordID", work.number)
    kept += nested("recordSource/legalBodyName/appellationValue", f"{work.topic()} Museum")
    return (
        '<lido:lido xmlns:lido="http://www.lido-schema.org">\n'
        + nested("lidoRecID", f"XX-3/{work.number}")
        + nested("objectPublishedID", f"https://doi.org/{work.doi}")
        + nested("descriptiveMetadata", described)
        + nested("administrativeMetadata/recordWrap", kept)
        + "</lido:lido>"
    )


FORMATS: dict[str, Callable[[Work], str]] = {
    "marc": marc,
    "dc": dc,
    "datacite": datacite,
    "mods": mods,
    "lido": lido,
    "mixed": lambda work: FORMATS[MIX[work.number % len(MIX)]](work),
}


def _line(name: str, linked_into: int, number: int) -> str:
    return f"{FORMATS[name](Work(number, linked_into))}\n"


def document(
    name: str,
    numbers: Iterable[int],
    linked_into: int = 0,
    spread: Callable[..., Iterator[str]] = map,
) -> Iterator[str]:
    slim = ' xmlns="http://www.loc.gov/MARC21/slim"' if name == "marc" else ""
    yield f'<?xml version="1.0" encoding="UTF-8"?>\n<collection{slim}>\n'
    yield from spread(partial(_line, name, linked_into), numbers)
    yield "</collection>\n"


if __name__ == "__main__":
    start, size = map(int, sys.argv[2:])
    sys.stdout.buffer.writelines(map(str.encode, document(sys.argv[1], range(start, start + size))))
