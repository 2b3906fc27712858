# DataCite, kernels 2.2 to 4.x. The rule language is described in docs/crosswalks.md.
detect:
  elements: [resource]
  namespaces: [http://datacite.org/schema/kernel, http://namespace.openaire.eu/schema/oaire]
  firstChildren: [identifier, creators, titles, publisher, publicationYear, resourceType,
                  alternateIdentifiers, relatedIdentifiers, contributors, subjects, dates,
                  descriptions, rightsList, language, version]

rules:
  # DOIs ignore case, so a change of case must not make a new record.
  - {field: sourceId, from: identifier, when: {.: '10\.\d+/'}, extract: '10\.\d+/.*', clean: lower}
  - {field: sourceId, from: identifier}
  - {field: sourceId, from: alternateIdentifiers/alternateIdentifier, unless: {"@alternateIdentifierType": issn|citation}}

  - {field: name, from: "titles/title[not(normalize-space(@titleType))]"}
  - {field: name, from: "titles/title[@titleType != 'Subtitle']"}
  - {field: name, from: titles/title}
  - {field: synonyms, from: "titles/title[@titleType = 'Subtitle']", kind: =Subtitle}
  - {field: synonyms, from: "titles/title[@titleType = 'TranslatedTitle']", kind: =Translated Title}
  - {field: synonyms, from: "titles/title[@titleType = 'Other']", kind: =Other Title}
  - {field: synonyms, from: titles/title, kind: =Alternative Title}

  - field: creators
    from: creators/creator
    text:
      - creatorName
      - familyName[not(normalize-space(../creatorName))]
      - givenName[not(normalize-space(../creatorName))]
    join: ", "
    kind: creatorName/@nameType
    id: nameIdentifier
    idScheme: nameIdentifier/@nameIdentifierScheme
    affiliation: affiliation
    affiliationId: affiliation[1]/@affiliationIdentifier
  - field: contributors
    from: contributors/contributor[not(@contributorType = 'Funder')]
    text:
      - contributorName
      - familyName[not(normalize-space(../contributorName))]
      - givenName[not(normalize-space(../contributorName))]
    join: ", "
    role: "@contributorType"
    kind: contributorName/@nameType
    id: nameIdentifier
    idScheme: nameIdentifier/@nameIdentifierScheme
    affiliation: affiliation
    affiliationId: affiliation[1]/@affiliationIdentifier

  - {field: publisher, from: publisher}
  # The schema demands a year and a type, so an export has stand-ins for unknown ones.
  - {field: publicationYear, from: "publicationYear[normalize-space() != '0000']"}
  - {field: publicationYear, from: "dates/date[@dateType = 'Issued']"}
  - {field: publicationYear, from: "dates/date[@dateType = 'Available' or @dateType = 'Copyrighted']"}
  - field: resourceType
    from: resourceType[not(@resourceTypeGeneral = 'Other' and . = '(:unav)')]
    text: ["@resourceTypeGeneral", ., "@uri"]
  - {field: genre, from: resourceType}
  - {field: language, from: language}
  - {field: version, from: version}
  - {field: dataFormat, from: formats/format | format}
  - {field: sizeBytes, from: sizes/size, extract: '^(\d+) ?(?:bytes?|B)$'}

  - {field: identifiers, from: identifier, scheme: "@identifierType"}
  - field: identifiers
    from: alternateIdentifiers/alternateIdentifier
    scheme: "@alternateIdentifierType"

  # An export names its categories as subjects of a scheme of their own.
  - field: subjects
    from: subjects/subject[@valueURI != '' or @subjectScheme != ''][not(@subjectScheme = 'Catalake category')]
    id: "@valueURI"
  - field: keywords
    from: subjects/subject[not(@valueURI != '')][not(@subjectScheme = 'Catalake category')]
    unless: {.: '^[\d.]+$'}
    split: ;
  - field: categories
    from: subjects/subject
    when: {"@subjectScheme": ddc|dewey}
    text: ["@classificationCode", .]
    scheme: =ddc
  - field: categories
    from: subjects/subject
    when: {"@subjectScheme": ^lcc$|congress classification}
    text: ["@classificationCode", .]
    scheme: =lcc
  - {field: categories, from: subjects/subject}

  - field: license
    from: rightsList/rights | rights | licenseCondition
    unless: {"@rightsURI": ^info:eu-repo/|coar/access_right, .: ^info:eu-repo/}
    text: ["@rightsURI", "@uri", "@rightsIdentifier", .]
  - {field: rights, from: rightsList/rights | rights | licenseCondition, text: [., "@rightsURI", "@uri"]}

  - {field: description, from: "descriptions/description[@descriptionType = 'Abstract']", clean: markup}
  - {field: description, from: descriptions/description | description, clean: markup}

  - field: fundings
    from: fundingReferences/fundingReference
    text: funderName
    funderId: funderIdentifier
    award: awardNumber
    awardTitle: awardTitle
    awardUrl: awardNumber/@awardURI
  # Before kernel 4, a funder was a contributor, and OpenAIRE put the grant in its identifier.
  - field: fundings
    from: contributors/contributor[@contributorType = 'Funder']
    text: contributorName
    funderId: nameIdentifier[not(starts-with(., 'info:eu-repo'))]
    award: >-
      substring-before(concat(substring-after(substring-after(substring-after(
      nameIdentifier, 'grantAgreement/'), '/'), '/'), '/'), '/')

  - field: containerTitle
    from: &host >-
      relatedItems/relatedItem[@relationType = 'IsPublishedIn'
      or (@relationType = 'IsPartOf' and (@relatedItemType = 'Journal' or @relatedItemType = 'Book'))]
    text: titles/title
  - {field: volume, from: *host, text: volume}
  - {field: issue, from: *host, text: issue}
  - {field: pages, from: *host, text: [firstPage, lastPage], join: "-"}
  - {field: containerTitle, from: citationTitle}
  - {field: volume, from: citationVolume}
  - {field: issue, from: citationIssue}
  - {field: pages, text: [citationStartPage, citationEndPage], join: "-"}
  # DataCite's advice before relatedItem: "Title, volume(issue), pages".
  - field: containerTitle
    from: &series descriptions/description[@descriptionType = 'SeriesInformation']
    extract: '^(.+?), \d+\(\w+\)'
  - {field: volume, from: *series, extract: ', (\d+)\(\w+\)'}
  - {field: issue, from: *series, extract: ', \d+\((\w+)\)'}
  - {field: pages, from: *series, extract: ', \d+\(\w+\), (\w+(?:[-–]\w+)?)'}

  - field: mentions
    from: relatedIdentifiers/relatedIdentifier
    relation: "@relationType"
    scheme: "@relatedIdentifierType"
  - field: mentions
    from: relatedItems/relatedItem/relatedItemIdentifier
    relation: ../@relationType
    scheme: "@relatedItemIdentifierType"
