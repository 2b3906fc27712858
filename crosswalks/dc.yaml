# Dublin Core, simple and qualified. The rule language is described in docs/crosswalks.md.
detect:
  elements: [dc, qualifieddc, simpledc]
  fieldNamespaces: [http://purl.org/dc/elements/1.1, http://purl.org/dc/terms]
  fields: [title, creator, identifier, publisher]

rules:
  - {field: sourceId, from: identifier, when: {.: '^oai:'}}
  # A repository's own handle comes before a DOI, which its preprint and postprint may share.
  - {field: sourceId, from: identifier, when: {.: '^(urn|hdl|ark):(?!is[sb]n)|^\S*(handle\.net/|/ark:)'}}
  - {field: sourceId, from: identifier, extract: '\b10\.\d{4,9}/\S+', clean: lower}
  - {field: sourceId, from: "@about"}
  # A shelf mark may cover a whole collection, so an address is safer.
  - {field: sourceId, from: identifier, when: {.: '^https?://[^/]+/\S'}, unless: {.: '\.(jpe?g|png|gif)$'}}
  # An ISSN names the journal, not the article.
  - {field: sourceId, from: identifier, unless: {.: 'issn|^\d{4}-\d{3}[\dx]$', "@type": issn}}

  # Library catalogues write "[Original title] ; Title / Author". The creator's surname
  # tells this from a title with a slash of its own.
  - field: name
    from: >-
      title[1][substring-before(../creator, ',')]
      [contains(substring-after(., ' / '), substring-before(../creator, ','))]
    remove: '^\[[^\]]+\] ; | / (?!.* / ).*'
    clean: &title [nonsort, separators]
  - {field: name, from: title, clean: *title}
  - {field: name, from: alternative, clean: *title}
  - {field: synonyms, from: title | alternative, clean: *title, kind: =Alternative Title}

  # Open Journal Systems 2 writes "Name; Affiliation", where others list several names.
  - field: creators
    from: self::*[identifier[contains(., '/article/view/')]]/creator
    remove: (?<!&amp);.*
    clean: &name [separators, placeholder]
    affiliation: substring-after(., '; ')
  - field: creators
    from: creator[not(*/*)] | creator/*/name | creator/*/value | creator/*/prefLabel | creator/*/li
    fallback: true
    split: &next-name '(?<!&amp); (?![^(\[]*[)\]])(?!\S*orcid)'
    remove: &id '[\s,;]*[(\[]?(https?://)?orcid\.org/\S+$'
    clean: *name
    roleInName: =yes
    id: &orcid ["@id", "@resource", "substring(substring-after(., 'orcid.org/'), 1, 19)"]
  - field: creators
    from: contributor
    when: {.: '[(\[](author|creator)[)\]]$'}
    fallback: true
    roleInName: =yes
  # Early DSpace, known by its handle and time stamps, calls authors contributors.
  # Those of a thesis are its supervisors.
  - field: creators
    from: self::*[identifier[contains(., 'handle')]][date[substring(., 11, 1) = 'T']]/contributor
    unless: {../type: 'th[eè]s|dissert'}
    fallback: true
    remove: *id
    clean: *name
    roleInName: =yes
    id: *orcid
  - {field: contributors, from: contributor, split: *next-name, remove: *id, clean: *name, roleInName: =yes, id: *orcid}

  - {field: publisher, from: publisher, clean: *name}

  # Repositories add the moments of deposit and release, which come in pairs, as time stamps
  # or as one day given twice, and the end of an embargo.
  - {field: publicationYear, from: issued}
  - field: publicationYear
    from: >-
      date[not(string-length() = 10 and (. = preceding-sibling::date or . = following-sibling::date))]
    unless: &not-publication
      .: '\d[T ]\d\d:|embargo|accession|^9999'
      "@*": modif|accession|available|digiti
  - {field: publicationYear, from: created | dateCopyrighted}
  - {field: publicationYear, from: dateAccepted}
  - field: publicationYear
    from: date[substring(normalize-space(), 14, 1) = ':'][last() mod 2 = 1][last()]
  - {field: publicationYear, from: date, unless: *not-publication}
  - {field: publicationYear, from: source, extract: '; *(?:vol|no)\b[^;]*\((\d{4})\)'}

  - {field: resourceType, from: type, text: [., "@resource"]}
  - {field: genre, from: type, unless: {.: '^info:|^http|^doc-type:|peerreviewed$'}}
  - {field: language, from: language, text: [., "@resource", "@code"]}
  - {field: dataFormat, from: format | medium, extract: '^[a-z]+/[\w.+-]+$'}
  - {field: dataFormat, from: format | medium, unless: {.: '^\d'}}
  - {field: sizeBytes, from: format | extent, extract: '^(\d+) bytes$'}

  - field: identifiers
    from: identifier
    unless: {.: '\.(jpe?g|png|gif)$|\S \S+ \S+ \S+ \S'}
    text: [., "@resource"]
    scheme: substring-after(@type, ':')
  # Five words or more are a reference, of which only the DOI identifies.
  - {field: identifiers, from: identifier, when: {.: '\S \S+ \S+ \S+ \S'}, extract: '\b10\.\d{4,9}/[^\s<>"]+'}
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
  - {field: description, from: abstract, clean: markup}
  - {field: description, from: description | tableOfContents, clean: markup}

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
    extract: '^([^;]+); *(?:vol|v|bd|tom|том|no|nr|n|núm)\b'
  - {field: volume, from: *citation, extract: '; *(?:vol|v|bd|tom|том)\b\.? *(\w+)'}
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
    extract: '^(?:doi|[ep]?-?is[bs]n|hdl|handle|pmid|arxiv|oclc|lccn)\b\D{0,14}\d.{0,60}$|^\(\w[\w-]*\) \S+$|^\S+$|^[\dx-]{10,17} \(.*|https?://\S+|\b(?:doi:|urn:|10\.\d{4,9}/)\S+'
    relation: local-name()
  # A source that is an ISSN is the journal; any other identifier is what the resource derives from.
  - {field: mentions, from: source, extract: '^(?:e?issn:? ?)?(\d{4}-\d{3}[\dx])$', relation: =isPartOf}
  # Beside a citation of the journal, a DOI is that of the issue.
  - {field: mentions, from: source, when: &cited {../source: '; *(vol|v|bd|no)\b'}, extract: '^10\.\d{4,9}/\S+$', relation: =isPartOf}
  - field: mentions
    from: source
    unless: *cited
    text: [., "@resource"]
    extract: '^(?:https?://|doi: ?|urn:|hdl:|ark:|isbn:? ?|10\.\d{4,9}/)\S+$'
    relation: =source
