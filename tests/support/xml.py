"""Small records for tests."""

from xml.sax.saxutils import escape


def datacite(doi, title="Title", *, related=(), alternates=(), kind="Dataset", year=2020, more=""):
    """`related` holds (relation, value) or (relation, value, type); `alternates` (type, value)."""
    links = "".join(
        f'<relatedIdentifier relationType="{relation}" relatedIdentifierType="{(*rest, "DOI")[0]}">'
        f"{escape(value)}</relatedIdentifier>"
        for relation, value, *rest in related
    )
    others = "".join(
        f'<alternateIdentifier alternateIdentifierType="{scheme}">{escape(value)}'
        "</alternateIdentifier>"
        for scheme, value in alternates
    )
    return f"""<resource xmlns="http://datacite.org/schema/kernel-4">
<identifier identifierType="DOI">{doi}</identifier>
<creators><creator><creatorName>Doe, Jo</creatorName></creator></creators>
<titles><title>{escape(title)}</title></titles><publisher>Example Press</publisher>
<publicationYear>{year}</publicationYear><resourceType resourceTypeGeneral="{kind}"/>
<alternateIdentifiers>{others}</alternateIdentifiers>
<relatedIdentifiers>{links}</relatedIdentifiers>{more}</resource>"""


def dc(**fields):
    """A list repeats the element."""
    elements = "".join(
        f"<dc:{name}>{escape(text)}</dc:{name}>"
        for name, texts in fields.items()
        for text in ([texts] if isinstance(texts, str) else texts)
    )
    return (
        '<oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" '
        f'xmlns:dc="http://purl.org/dc/elements/1.1/">{elements}</oai_dc:dc>'
    )


def marc(*fields, leader="00000nam a2200000 a 4500"):
    """Fields as cataloguers write them: `001 123`, or `245 10 $aTitle :$bsubtitle`."""
    parts = [f"<leader>{leader}</leader>"]
    for field in fields:
        tag, content = field[:3], field[4:]
        if tag < "010":
            parts.append(f'<controlfield tag="{tag}">{escape(content)}</controlfield>')
            continue
        first, second = content[:2].replace("#", " ")
        subfields = "".join(
            f'<subfield code="{piece[0]}">{escape(piece[1:])}</subfield>'
            for piece in content.split("$")[1:]
        )
        parts.append(
            f'<datafield tag="{tag}" ind1="{first}" ind2="{second}">{subfields}</datafield>'
        )
    return f'<record xmlns="http://www.loc.gov/MARC21/slim">{"".join(parts)}</record>'


def mods(content):
    return f'<mods xmlns="http://www.loc.gov/mods/v3">{content}</mods>'


def collection(*records):
    return "<records>\n" + "\n".join(records) + "\n</records>"


def oai(*items):
    """A ListRecords answer of (identifier, record) pairs. A record of None is a deleted header."""
    records = "\n".join(
        f"<record><header><identifier>{identifier}</identifier></header>"
        f"<metadata>{record}</metadata></record>"
        if record
        else f'<record><header status="deleted"><identifier>{identifier}</identifier>'
        "</header></record>"
        for identifier, record in items
    )
    return (
        '<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/">'
        f"<ListRecords>\n{records}\n</ListRecords></OAI-PMH>"
    )
