# LIDO 1.0 and 1.1. The rule language is described in docs/crosswalks.md.
# A record repeats descriptiveMetadata for each language; the first one is mapped.
detect:
  elements: [lido]

rules:
  - {field: sourceId, from: lidoRecID}
  - {field: sourceId, from: administrativeMetadata/recordWrap/recordID}

  - field: name
    from: descriptiveMetadata[1]/objectIdentificationWrap/titleWrap/titleSet
    when: {"@pref | @type": preferred|lido00169}
    text: &preferred
      - appellationValue[contains(@pref, 'preferred') or contains(@pref, 'lido00169')]
      - appellationValue
    clean: separators
  - field: name
    from: descriptiveMetadata[1]/objectIdentificationWrap/titleWrap/titleSet/appellationValue
    when: {"@pref": preferred|lido00169}
    clean: separators
  - {field: name, from: descriptiveMetadata/objectIdentificationWrap/titleWrap/titleSet, text: *preferred, clean: separators}
  - field: synonyms
    from: descriptiveMetadata/objectIdentificationWrap/titleWrap/titleSet/appellationValue
    clean: separators
    kind: =Alternative Title

  # Creators took part in the making. Owners, finders and restorers belong to other events.
  - field: creators
    from: descriptiveMetadata[1]/eventWrap/eventSet/event/eventActor/actorInRole
    when:
      ../../eventType/*: &making >-
        (?x) \b(produ([ck]tion|cere|ctie|zione|cción|ção) | cr[eé]a[tcz] | r[eé]ali[sz]+a | aufnahme)
        | design | photograph | print | execution | fabrication | manufactur | beginning.of.existence
        | herstellung | entwurf | entstehung | ausführung | schöpfung | hergestellt | gemalt
        | gezeichnet | gedruckt | geprägt | aufgenommen | verfasst | vervaardig | ontwerp | tillverk
        | fremstil | valmistus | suunnittelu | kuvaus | tuotanto | wykonanie | powstanie | készítés
        | lido00(007|012|224|225)\b
    text: &actor >-
      (actor/nameActorSet/appellationValue[contains(@pref, 'preferred') or contains(@pref, 'lido00169')]
      | actor[not(nameActorSet/appellationValue[contains(@pref, 'preferred') or contains(@pref, 'lido00169')])]
      /nameActorSet/appellationValue)[normalize-space()][1]
    clean: [separators, placeholder]
    role: roleActor/term | roleActor/conceptID
    kind: actor/@type[not(contains(., '/'))]
    id: actor/actorID
  - field: creators
    from: descriptiveMetadata[1]/eventWrap/eventSet/event/eventActor[not(normalize-space(actorInRole/actor/nameActorSet))]
    when: {../eventType/*: *making}
    text: displayActorInRole[1]
    clean: placeholder
  - field: contributors
    from: descriptiveMetadata[1]/eventWrap/eventSet/event/eventActor/actorInRole
    unless: {../../eventType/*: *making}
    text: *actor
    clean: [separators, placeholder]
    role: [roleActor/term, ../../eventType/term]
    id: actor/actorID

  - field: publisher
    from: descriptiveMetadata/objectIdentificationWrap/repositoryWrap/repositorySet
    unless: {"@type": former|ehemal}
    text: repositoryName/legalBodyName/appellationValue
    clean: separators
  - {field: publisher, from: administrativeMetadata/recordWrap/recordSource/legalBodyName/appellationValue}

  - field: publicationYear
    from: descriptiveMetadata/eventWrap/eventSet/event
    when: {eventType/*: *making}
    # The bounds stand in for a missing date when they are fifty years apart at most, and for
    # one in words, such as "early 17th century", only when they are close.
    text: &date
      - eventDate/displayDate
      - >-
        eventDate[not(normalize-space(displayDate))]/date
        [not(substring(latestDate, 1, 4) - substring(earliestDate, 1, 4) > 50)]/earliestDate
      - eventDate/date[substring(latestDate, 1, 4) - substring(earliestDate, 1, 4) <= 5]/earliestDate
  - field: publicationYear
    from: descriptiveMetadata/eventWrap/eventSet/event
    when: {eventType/*: publication|veröffentlich|lido00228}
    text: *date
  # Wider bounds are kept as text, and reported.
  - field: publicationYear
    from: descriptiveMetadata/eventWrap/eventSet/event/eventDate/date[earliestDate != '' and latestDate != '']
    when: {../../eventType/*: *making}
    text: [=between, earliestDate, =and, latestDate]
    join: " "
    fallback: true

  - {field: resourceType, from: category/*, when: {.: 'E(22|24|19|18|84|20)(\D|$)|made object'}, text: =Physical Object}
  - {field: resourceType, from: category/*, when: {.: 'E78|collection'}, text: =Collection}
  - {field: resourceType, text: =Physical Object}
  - {field: genre, from: &work-type "descriptiveMetadata[1]/objectClassificationWrap/objectWorkTypeWrap/objectWorkType/term"}
  - {field: keywords, from: *work-type}
  - field: language
    from: descriptiveMetadata/objectClassificationWrap/classificationWrap/classification[@type = 'language']/term
  - {field: version, from: descriptiveMetadata/objectIdentificationWrap/displayStateEditionWrap/displayEdition}

  - {field: identifiers, from: objectPublishedID | lidoRecID, scheme: =local}
  - field: identifiers
    from: administrativeMetadata[1]/recordWrap
    text: recordID | recordInfoSet/recordInfoID | recordInfoSet/recordInfoLink
    scheme: =local
  - field: identifiers
    from: &work-id descriptiveMetadata[1]/objectIdentificationWrap/repositoryWrap/repositorySet/workID
    when: &standard {"@type": ^(isbn|issn|doi|urn)$}
    scheme: "@type"
  - {field: identifiers, from: *work-id, unless: *standard, scheme: =inventory number}
  - {field: dataLocation, from: objectPublishedID}
  - {field: dataLocation, from: administrativeMetadata/recordWrap/recordInfoSet/recordInfoLink}
  - field: externalItems
    from: administrativeMetadata[1]/resourceWrap/resourceSet/resourceRepresentation/linkResource
    kind: =Image

  - field: subjects
    from: >-
      descriptiveMetadata[1]/objectRelationWrap/subjectWrap/subjectSet/subject/subjectConcept
      | descriptiveMetadata[1]/objectClassificationWrap/classificationWrap/classification
      [not(@type = 'language' or @type = 'europeana:type')]
    text: term[not(@addedSearchTerm = 'yes')][1]
    id: conceptID
  - field: subjects
    from: descriptiveMetadata[1]/objectRelationWrap/subjectWrap/subjectSet
    text:
      - displaySubject
      - subject/subjectActor/actor/nameActorSet[1]/appellationValue[1]
      - subject/subjectPlace/displayPlace[1]
  - field: keywords
    from: descriptiveMetadata[1]/objectRelationWrap/subjectWrap/subjectSet/subject/subjectConcept/term[@addedSearchTerm = 'yes']

  # These are the rights in the work. Those in the record and in its photographs differ.
  - {field: license, from: "administrativeMetadata[1]/rightsWorkWrap/rightsWorkSet/rightsType/*"}
  - field: rights
    from: administrativeMetadata[1]/rightsWorkWrap/rightsWorkSet
    text: [rightsType/term, rightsHolder/legalBodyName/appellationValue, creditLine]
    join: "; "
  - field: description
    from: descriptiveMetadata[1]/objectIdentificationWrap/objectDescriptionWrap/objectDescriptionSet/descriptiveNoteValue

  - field: mentions
    from: descriptiveMetadata[1]/objectRelationWrap/relatedWorksWrap/relatedWorkSet
    text: relatedWork/object/objectID | relatedWork/object/objectWebResource
    scheme: =local
    relation: [relatedWorkRelType/term, =related work]
