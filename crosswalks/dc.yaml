# Dublin Core, simple and qualified. The rule language is described in docs/crosswalks.md.
detect:
  elements: [dc, qualifieddc, simpledc]
  fieldNamespaces: [http://purl.org/dc/elements/1.1, http://purl.org/dc/terms]
  fields: [title, creator, identifier, publisher]

rules:
  - {field: sourceId, from: identifier, when: {.: '^oai:'}}
  - {field: sourceId, from: identifier, extract: '\b10\.\d{4,9}/\S+', clean: lower}
  - {field: sourceId, from: identifier, when: {.: '^(urn|hdl|ark):(?!issn)|handle\.net/|/ark:'}}
  # An ISSN names the journal, not the article.
  - {field: sourceId, from: identifier, unless: {.: 'issn|^\d{4}-\d{3}[\dx]$'}}
  - {field: sourceId, from: "@about"}

  - {field: name, from: title, clean: separators}
  - {field: name, from: alternative}
  - {field: synonyms, from: title | alternative, clean: separators, kind: =Alternative Title}

  - field: creators
    from: creator
    # The second form is RDF, where the name stands in a nested description.
    text: ["self::*[not(*/*)]", "(*/name | */value | */prefLabel | */li)"]
    remove: &id-or-role '[\s,;]*[(\[]?(https?://)?orcid\.org/\S+$|(, | \()author\)?( \(.*\))?$'
    clean: [separators, placeholder]
    id: ["@id", "@resource", &orcid "substring(substring-after(., 'orcid.org/'), 1, 19)"]
  - field: creators
    from: contributor
    extract: '^(.+) \((?:author|creator)\)$'
    fallback: true
  - {field: contributors, from: contributor, remove: *id-or-role, clean: [separators, placeholder], id: *orcid}

  - {field: publisher, from: publisher, clean: [separators, placeholder]}

  # Repositories add the moments of deposit and release as time stamps, which come in pairs,
  # and the end of an embargo.
  - {field: publicationYear, from: issued}
  - {field: publicationYear, from: date, unless: {.: '\dT\d\d:|embargo|accession|^9999'}}
  - {field: publicationYear, from: created | dateCopyrighted}
  - field: publicationYear
    from: date[contains(., ':')][last() mod 2 = 1][last()]
    unless: {.: embargo|accession}

  - {field: resourceType, from: type, text: [., "@resource"]}
  - {field: genre, from: type, unless: {.: '^info:|^http|^doc-type:|peerreviewed$'}}
  - {field: language, from: language, text: [., "@resource", "@code"]}
  - {field: dataFormat, from: format | medium, extract: '^[a-z]+/[\w.+-]+$'}
  - {field: dataFormat, from: format | medium, unless: {.: '^\d'}}
  - {field: sizeBytes, from: format | extent, extract: '^(\d+) bytes$'}

  - field: identifiers
    from: identifier
    unless: {.: '\.(jpe?g|png|gif)$|\S+ \S+ \S+ \S+ \S+'}
    text: [., "@resource"]
    scheme: substring-after(@type, ':')
  # Five words or more are a reference, of which only the DOI identifies.
  - {field: identifiers, from: identifier, when: {.: '\S+ \S+ \S+ \S+ \S+'}, extract: '\b10\.\d{4,9}/[^\s<>"]+'}
  - {field: identifiers, from: relation, when: {.: ^info:eu-repo/semantics/altIdentifier/}}
  - {field: identifiers, from: doi | isbn | issn | eissn, scheme: local-name()}
  - {field: identifiers, from: "@about", when: {.: '^(https?|urn|doi):'}}
  - {field: externalItems, from: identifier, when: {.: '\.(jpe?g|png|gif)$'}, kind: =Image}

  - {field: subjects, from: subject, split: ;, id: "@resource", unless: {.: ^info:eu-repo/}}
  - {field: keywords, from: subject, split: ;, unless: {.: ^info:eu-repo/}}
  - {field: categories, from: subject, when: {"@type": ddc}, scheme: =ddc}
  - {field: categories, from: subject, when: {.: '^ddc:|/ddc/|^\d{3}(\.\d+)? [^\W\d]'}, scheme: =ddc}
  - {field: categories, from: subject, when: {"@type": lcc$}, scheme: =lcc}
  - {field: categories, from: subject, extract: '^(?-i:[A-Z]{2}\d{2,4}(?:[-.]\d+)+$|[A-Z]{2} [A-Z][a-z]+)', scheme: =lcc}
  - {field: categories, from: subject, split: ;}

  - {field: license, from: license | rights, text: [., "@resource"], unless: {.: ^info:eu-repo/}}
  - {field: rights, from: license | rights | accessRights, text: [., "@resource"]}
  - {field: description, from: abstract}
  - {field: description, from: description | tableOfContents}

  # OpenAIRE: info:eu-repo/grantAgreement/Funder/Programme/Number
  - field: fundings
    from: relation[contains(., 'info:eu-repo/grantAgreement/')]
    extract: grantAgreement/([^/]+)
    award: >-
      substring-before(concat(substring-after(substring-after(substring-after(
      ., 'grantAgreement/'), '/'), '/'), '/'), '/')

  # Journal platforms write "Title; Vol. 3 No. 2 (2011); 15-20".
  - field: containerTitle
    from: &citation source | relation | isPartOf
    extract: '^([^;]+); *(?:vol|v|bd|no|núm)\b'
  - {field: volume, from: *citation, extract: '; *(?:vol|v|bd)\b\.? *(\w+)'}
  - {field: issue, from: *citation, extract: ';.*\b(?:no|nr|n|núm)\b\.? *(\d[\w-]*)'}
  - {field: pages, from: *citation, extract: '\(\d{4}\).*; *(\d+(?:-\d+)?)$'}
  - {field: containerTitle, from: isPartOf | publicationName, unless: {.: '^\S+$'}}
  - {field: volume, from: volume}
  - {field: issue, from: issue}
  - {field: pages, from: pages}

  - field: mentions
    from: >-
      relation | isPartOf | hasPart | isVersionOf | hasVersion | isFormatOf | hasFormat |
      replaces | isReplacedBy | references | isReferencedBy | requires | isRequiredBy
    unless: {.: ^info:eu-repo/(grantAgreement|semantics/altIdentifier)/}
    text: [., "@resource", "*/@about"]
    # An identifier alone, or one that stands in a note.
    extract: '^(?:(?:doi|isbn|issn|hdl|pmid|arxiv|\(\w[\w-]*\)):? )?\S+$|https?://\S+|\b(?:doi:|urn:|10\.\d{4,9}/)\S+'
    relation: local-name()
  # A source that is an ISSN is the journal; any other identifier is what the resource derives from.
  - {field: mentions, from: source, extract: '^(?:e?issn:? ?)?(\d{4}-\d{3}[\dx])$', relation: =isPartOf}
  - field: mentions
    from: source
    text: [., "@resource"]
    extract: '^(?:https?://|doi: ?|urn:|hdl:|ark:|isbn:? ?|10\.\d{4,9}/)\S+$'
    relation: =source
