# MODS 3.x. The rule language is described in docs/crosswalks.md.
detect:
  elements: [mods]

rules:
  - {field: sourceId, from: recordInfo/recordIdentifier}
  - {field: sourceId, from: &valid "identifier[not(@invalid = 'yes')]", when: {"@type": ^(doi|hdl|handle|urn|uuid|ark|purl|uri)$}}
  - {field: sourceId, from: "location/url[starts-with(@usage, 'primary')]"}
  - {field: sourceId, from: *valid, unless: {"@type": issn|call|shelf}}
  - {field: sourceId, from: "location/url[not(@access = 'preview')]"}

  - field: name
    from: titleInfo[@usage = 'primary']
    text: &title [nonSort, title, subTitle, partNumber | partName]
    join: &punctuation {subTitle: " : ", partNumber: ". ", partName: ". "}
    clean: &heading [nonsort, isbd]
  - {field: name, from: "titleInfo[not(@type != '')]", text: *title, join: *punctuation, clean: *heading}
  - {field: name, from: titleInfo, text: *title, join: *punctuation, clean: *heading}
  # A volume with no title of its own goes by that of its host.
  - field: name
    text: ["relatedItem[@type = 'host'][1]/titleInfo[1]/title", part/detail/title | part/detail/number]
    join: ". "
    clean: *heading
  - {field: partNumber, from: "titleInfo[not(@type != '')]/partNumber", clean: isbd}
  - {field: synonyms, from: "titleInfo[@type = 'abbreviated']", text: *title, join: *punctuation, kind: =Abbreviated Title}
  - {field: synonyms, from: "titleInfo[@type = 'translated']", text: *title, join: *punctuation, clean: *heading, kind: =Translated Title}
  - {field: synonyms, from: "titleInfo[@type = 'uniform']", text: *title, join: *punctuation, clean: *heading, kind: =Uniform Title}
  - {field: synonyms, from: titleInfo, unless: {"@type": abbreviated}, text: *title, join: *punctuation, clean: *heading, kind: =Alternative Title}

  # The primary name is a creator whatever its role; roles.csv sorts the others.
  - field: creators
    from: name[@usage = 'primary']
    text: &name
      - namePart[not(@type != '')]
      - namePart[@type = 'family'][not(../namePart[not(@type != '')][contains(., ',')])]
      - >-
        concat(self::*[not(namePart[not(@type != '')][contains(., ',')])]/namePart[@type = 'given'],
        ' ', namePart[@type = 'given'][2], ' ', namePart[@type = 'given'][3])
      - displayForm[not(../namePart[not(@type) or @type = 'family' or @type = 'given'][normalize-space()])]
    join: ", "
    clean: &person [isbd, placeholder]
    kind: "@type"
    id: &id [nameIdentifier, "@valueURI"]
    idScheme: nameIdentifier/@type
    affiliation: affiliation
  - field: creators
    from: name[not(@usage = 'primary')]
    text: *name
    join: ", "
    clean: *person
    role: role/roleTerm
    kind: "@type"
    id: *id
    idScheme: nameIdentifier/@type
    affiliation: affiliation
  - {field: creators, from: "relatedItem[@type = 'original']/name", text: *name, join: ", ", clean: *person, role: role/roleTerm, fallback: true}

  # A second originInfo often describes the scan, not the work.
  - field: publisher
    from: originInfo
    unless: &digitisation {"@eventType": digiti|capture, edition: electronic ed}
    text: publisher | agent/namePart
    clean: &imprint [separators, brackets, placeholder]
  - {field: publisher, from: "relatedItem[@type = 'host']/originInfo/publisher", clean: *imprint}
  - field: publicationYear
    from: originInfo[@eventType = 'publication'][preceding-sibling::originInfo]
    unless: *digitisation
    text: &issued ["dateIssued[@keyDate = 'yes']", "dateIssued[not(@point = 'end')]"]
  # Two guessed bounds more than fifty years apart give no year.
  - field: publicationYear
    from: &dated >-
      originInfo[not(substring(*[@point = 'end'][@qualifier], 1, 4) - substring(*[@point = 'start'], 1, 4) > 50)]
    unless: *digitisation
    text: *issued
  - field: publicationYear
    from: *dated
    unless: *digitisation
    text: ["dateCreated[@keyDate = 'yes']", "dateCreated[not(@point = 'end')]", copyrightDate, displayDate]
  - {field: publicationYear, from: "part/date | relatedItem[@type = 'host']/part/date"}
  - {field: publicationYear, from: *dated, text: "dateOther[@keyDate = 'yes' or not(@type) or @type = 'accepted'][not(@point = 'end')]"}
  - {field: publicationYear, from: "relatedItem[@type = 'original']/originInfo", text: *issued}
  # A chapter is as old as its book, but the run of a journal or collection dates none of its parts.
  - field: publicationYear
    from: >-
      relatedItem[@type = 'host'][part or ../part or name or identifier[contains(@type, 'isbn')]]
      [not(typeOfResource/@collection)]/originInfo/dateIssued[not(@point)]
    unless: {.: '\d{4} ?[-/] ?(\d{4}|$)'}
  - {field: publicationYear, from: *dated, unless: {"@eventType": digiti|capture}, when: {count(../originInfo): ^1$}, text: *issued}
  - field: publicationYear
    from: originInfo[*[@point = 'end'][@qualifier]]
    unless: *digitisation
    text: [=between, "*[@point = 'start'][1]", =and, "*[@point = 'end'][1]"]
    join: " "
    fallback: true
  - {field: version, from: originInfo, unless: *digitisation, text: edition, clean: [isbd, brackets]}

  - {field: resourceType, from: "typeOfResource[@collection = 'yes']", text: =Collection}
  - {field: resourceType, from: typeOfResource, unless: {.: multimedia}}
  - {field: resourceType, from: genre, text: [., "@valueURI"]}
  - {field: resourceType, from: typeOfResource}
  - field: resourceType
    from: relatedItem[@type = 'host'][part or name][genre = 'book' or identifier[contains(@type, 'isbn')] or originInfo/issuance = 'monographic']
    when: {../typeOfResource: ^text$|^$}
    text: =Book Chapter
  - {field: resourceType, when: {typeOfResource: ^text$|^$, "relatedItem[@type = 'host']/part/extent | relatedItem[@type = 'host']/part/detail[@type = 'issue']": .}, text: =Journal Article}
  - {field: resourceType, when: {typeOfResource: ^text$|^$, originInfo/issuance: monograph|single unit}, text: =Book}
  - {field: resourceType, when: {typeOfResource: ^text$|^$, originInfo/issuance: serial|continuing}, text: =Journal}
  - {field: genre, from: genre, clean: isbd}
  - {field: language, from: "language/languageTerm | language[not(*)]", text: [., "@valueURI"]}
  - {field: dataFormat, from: physicalDescription/internetMediaType}

  - {field: identifiers, from: *valid, scheme: "@type"}
  - {field: identifiers, from: recordInfo/recordIdentifier, when: {"@source": &agency '^(DLC|OCoLC|[A-Z]{2}-\w+)$', .: ^\w}, text: ["=(", "@source", "=)", .], join: ""}
  - {field: identifiers, from: recordInfo/recordIdentifier, scheme: =local}
  - {field: identifiers, from: &landing "location/url[starts-with(@usage, 'primary') or @access = 'object in context']"}
  - {field: dataLocation, from: *landing}
  - {field: dataLocation, from: "location/url[not(@access = 'preview')]"}
  - {field: externalItems, from: location/url, kind: ["@displayLabel", "@access"]}

  - field: subjects
    from: subject
    text: >-
      topic | geographic | temporal | genre | occupation | titleInfo/title |
      name/namePart[not(@type = 'date' or @type = 'termsOfAddress')] | hierarchicalGeographic/*
    join: {namePart: ", ", default: " -- "}
    clean: isbd
    id: ["@valueURI", "self::*[count(*) = 1]/*/@valueURI"]
  - {field: keywords, from: "subject[not(@authority)]/topic[not(@authority)]", split: ;, clean: isbd}
  - {field: keywords, from: classification, unless: {"@authority": ^(ddc|lcc)$}}
  - {field: subjects, from: "classification[@authority = 'ddc' or @authority = 'lcc']"}
  - {field: categories, from: classification, when: {"@authority": ^(ddc|lcc)$}, scheme: "@authority"}
  - {field: categories, from: "classification[@authority = 'sdnb']", scheme: =ddc}
  - {field: categories, from: subject/topic, fallback: true}

  - {field: license, from: accessCondition, unless: {"@type": restriction}, text: ["@href", "@valueURI", .]}
  - {field: rights, from: accessCondition, text: [., "@href"]}
  - {field: description, from: abstract, clean: markup}
  - {field: description, from: tableOfContents | note, unless: {"@type": responsibility|admin|fund}}
  - {field: fundings, from: "note[@type = 'funding']"}

  - {field: containerTitle, from: "relatedItem[@type = 'host']/titleInfo", text: *title, join: *punctuation, clean: *heading}
  - {field: volume, from: &part "part | relatedItem[@type = 'host']/part", text: "detail[@type = 'volume' or not(@type)]/number"}
  - {field: issue, from: *part, text: "detail[@type = 'issue' or @type = 'number']/number"}
  - {field: pages, from: *part, text: [extent/start, extent/end], join: "-"}
  - {field: pages, from: *part, text: "extent/list | detail[@type = 'page' or @type = 'pages']/number"}

  - field: mentions
    from: relatedItem/identifier[not(@invalid = 'yes')]
    scheme: "@type"
    relation: [../@type, ../@otherType, =relatedItem]
  - field: mentions
    from: relatedItem/recordInfo/recordIdentifier
    when: {"@source": *agency, .: ^\w}
    text: ["=(", "@source", "=)", .]
    join: ""
    relation: [../../@type, =relatedItem]
  - field: mentions
    from: relatedItem
    text: [recordInfo/recordIdentifier, location/url, "@href"]
    scheme: =local
    relation: ["@type", "@otherType", =relatedItem]
