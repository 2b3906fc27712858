import pytest

from support.reading import convert

TITLE = "<titleSet><appellationValue>Tide mill</appellationValue></titleSet>"


def record(*events, titles=TITLE, relations="", administrative=""):
    return convert(
        '<lido xmlns="http://www.lido-schema.org"><lidoRecID>museum/7</lidoRecID>'
        f"<descriptiveMetadata><objectIdentificationWrap><titleWrap>{titles}</titleWrap>"
        "<repositoryWrap><repositorySet><repositoryName><legalBodyName><appellationValue>"
        "Shore Museum</appellationValue></legalBodyName></repositoryName><workID>A 12</workID>"
        "</repositorySet></repositoryWrap></objectIdentificationWrap>"
        f"<eventWrap>{''.join(events)}</eventWrap>"
        f"<objectRelationWrap>{relations}</objectRelationWrap></descriptiveMetadata>"
        f"<administrativeMetadata>{administrative}</administrativeMetadata></lido>"
    )


def event(kind, content):
    return (
        f"<eventSet><event><eventType><term>{kind}</term></eventType>{content}</event></eventSet>"
    )


def actor(name, role=""):
    return (
        '<eventActor><actorInRole><actor type="individual"><nameActorSet><appellationValue>'
        f'Other spelling</appellationValue><appellationValue pref="preferred">{name}'
        f"</appellationValue></nameActorSet></actor><roleActor><term>{role}</term></roleActor>"
        "</actorInRole></eventActor>"
    )


def dated(display="", earliest="", latest=""):
    return (
        f"<eventDate><displayDate>{display}</displayDate><date><earliestDate>{earliest}"
        f"</earliestDate><latestDate>{latest}</latestDate></date></eventDate>"
    )


def test_object():
    found = record()
    keys = ("sourceId", "name", "publisher", "resourceType")
    assert [found[key] for key in keys] == [
        "museum/7",
        "Tide mill",
        "Shore Museum",
        "Physical Object",
    ]
    assert {"name": "inventory number", "data": "A 12"} in found["identifiers"]


@pytest.mark.parametrize(
    "preferred",
    [
        '<titleSet type="preferred"><appellationValue>Mill</appellationValue></titleSet>',
        '<titleSet><appellationValue pref="preferred">Mill</appellationValue></titleSet>',
    ],
)
def test_the_preferred_title_wins(preferred):
    found = record(titles=TITLE + preferred)
    assert found["name"] == "Mill"
    assert [pair["data"] for pair in found["synonyms"]] == ["Tide mill"]


@pytest.mark.parametrize(
    "making",
    [
        "Production",
        "Création",
        "Gezeichnet",
        "productie",
        "http://terminology.lido-schema.org/lido00007",
    ],
)
def test_creator_and_year_come_from_the_making(making):
    found = record(
        event("Reproduction", actor("Ek, Bo") + dated("1990")),
        event(making, actor("Lind, Ada", "painter") + dated("1888")),
    )
    assert found["creators"] == [{"name": "Lind, Ada", "kind": "Personal", "role": "Artist"}]
    assert [agent["name"] for agent in found["contributors"]] == ["Ek, Bo"]
    assert found["publicationYear"] == 1888


@pytest.mark.parametrize(
    ("content", "creators"),
    [
        (actor("unbekannt"), None),
        (
            "<eventActor><displayActorInRole>Ada Lind</displayActorInRole>"
            "<actorInRole/></eventActor>",
            [{"name": "Ada Lind"}],
        ),
    ],
)
def test_actor_without_a_name(content, creators):
    assert record(event("Production", content))["creators"] == creators


@pytest.mark.parametrize(
    ("date", "year"),
    [
        (dated("um 1900", 1890, 1910), 1900),
        (dated("", "1888-04-01", "1890-01-01"), 1888),
        (dated("", 1888), 1888),
        (dated("", "-0300", "-0290"), -300),
        (dated("Easter '88", 1888, 1888), 1888),
        (dated("17th century", 1601, 1700), None),
        (dated("undated", 1876, 1919), None),
        (dated("", "1600-01-01", "1799-12-31"), None),
        (dated("", "0800", "1200"), None),
    ],
)
def test_year(date, year):
    found = record(event("Production", date))
    assert found["publicationYear"] == year
    assert ("unresolved" in found) == (year is None)


def test_related_work():
    found = record(
        relations="<relatedWorksWrap><relatedWorkSet><relatedWork><object><objectID>museum/1"
        "</objectID></object></relatedWork><relatedWorkRelType><term>part of</term>"
        "</relatedWorkRelType></relatedWorkSet></relatedWorksWrap>"
    )
    assert [(m["data"], m["type"]) for m in found["mentions"]] == [("museum/1", "isPartOf")]


def test_the_licence_is_that_of_the_work_not_of_the_record():
    found = record(
        administrative="<recordWrap><recordRights><rightsType><term>CC0</term></rightsType>"
        "</recordRights></recordWrap><rightsWorkWrap><rightsWorkSet><rightsType><term>In Copyright"
        "</term></rightsType></rightsWorkSet></rightsWorkWrap>"
    )
    assert found["license"]["name"] == "In Copyright"
