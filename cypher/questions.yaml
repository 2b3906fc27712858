# Example questions, each in every language that can express it. All find something in the demo
# catalog, and the tests check that the languages agree. docs/questions.md is made from this file.

- question: Data sets of one year
  cypher: |
    MATCH (m:metadata {resourceType: 'Data Set', publicationYear: 2015})
    RETURN m.recordId, m.name
  graphql: |
    { records(resourceType: "Data Set", from: 2015, till: 2015, first: 500) { nodes { id name } } }
  gremlin: |
    g.V().has('resourceType', 'Data Set').has('publicationYear', 2015)
     .project('id', 'name').by(id).by('name')
  sparql: |
    SELECT ?id ?name {
      ?m dcterms:type "Data Set" ; dcterms:issued 2015 ; schema:identifier ?id ; dcterms:title ?name
    }
  sql: |
    SELECT recordId, name FROM metadata WHERE resourceType = 'Data Set' AND publicationYear = 2015
  mql: |
    db.metadata.find({resourceType: 'Data Set', publicationYear: 2015}, {recordId: 1, name: 1})

- question: Everything by one creator
  cypher: |
    MATCH (m:metadata) WHERE 'Doe, Jo' IN m.creators RETURN m.recordId, m.name
  graphql: |
    { records(creator: "Doe, Jo", first: 500) { nodes { id name } } }
  gremlin: |
    g.V().has('creators', 'Doe, Jo').project('id', 'name').by(id).by('name')
  sparql: |
    SELECT ?id ?name { ?m dcterms:creator "Doe, Jo" ; schema:identifier ?id ; dcterms:title ?name }
  sql: |
    SELECT recordId, name FROM metadata WHERE creators CONTAINS 'Doe, Jo'
  mql: |
    db.metadata.find({creators: 'Doe, Jo'}, {recordId: 1, name: 1})

- question: What is in English and under CC BY 4.0
  cypher: |
    MATCH (m:metadata {language: 'English', license: 'CC-BY-4.0'}) RETURN m.recordId, m.name
  graphql: |
    { records(language: "English", license: "CC-BY-4.0", first: 500) { nodes { id name } } }
  gremlin: |
    g.V().has('language', 'English').has('license', 'CC-BY-4.0')
     .project('id', 'name').by(id).by('name')
  sparql: |
    SELECT ?id ?name {
      ?m dcterms:language "English" ; dcterms:license "CC-BY-4.0" ;
         schema:identifier ?id ; dcterms:title ?name
    }
  sql: |
    SELECT recordId, name FROM metadata WHERE language = 'English' AND license = 'CC-BY-4.0'
  mql: |
    db.metadata.find({language: 'English', license: 'CC-BY-4.0'}, {recordId: 1, name: 1})

- question: Titles that contain some letters, in any case
  cypher: |
    MATCH (m:metadata) WHERE toLower(m.name) CONTAINS 'sediment' RETURN m.recordId, m.name
  gremlin: |
    g.V().has('name', regex('(?i)sediment')).project('id', 'name').by(id).by('name')
  sparql: |
    SELECT ?id ?name {
      ?m dcterms:title ?name ; schema:identifier ?id FILTER CONTAINS(LCASE(?name), "sediment")
    }
  sql: |
    SELECT recordId, name FROM metadata WHERE name ILIKE '%sediment%'
  mql: |
    db.metadata.find({name: /sediment/i}, {recordId: 1, name: 1})

- question: How many records there are of each type
  cypher: |
    MATCH (m:metadata) RETURN coalesce(m.resourceType, 'Unknown') AS type, count(*) AS records
  graphql: |
    { statistics { facets { resourceTypes(first: 50) { name count } } } }
  gremlin: |
    g.V().groupCount().by(coalesce(values('resourceType'), constant('Unknown')))
     .unfold().project('type', 'records').by(keys).by(values)
  sparql: |
    SELECT ?type (COUNT(*) AS ?records) {
      ?m a dcat:Resource OPTIONAL { ?m dcterms:type ?stated }
    } GROUP BY (COALESCE(?stated, "Unknown") AS ?type)
  sql: |
    SELECT ifnull(resourceType, 'Unknown') AS type, count(*) AS records
    FROM metadata GROUP BY resourceType

- question: The parts of a collection, whichever side states them
  cypher: |
    MATCH (whole:metadata) WHERE '10.5072/example.alder' IN whole.identifiers
    MATCH (whole)-[e:hasPart|isPartOf]-(part) WHERE (type(e) = 'hasPart') = (startNode(e) = whole)
    RETURN DISTINCT part.recordId, part.name
  graphql: |
    { record(identifier: "10.5072/example.alder") { parts(first: 500) { nodes { id name } } } }
  gremlin: |
    g.V().has('identifiers', '10.5072/example.alder').union(out('hasPart'), __.in('isPartOf'))
     .dedup().project('id', 'name').by(id).by('name')
  sparql: |
    SELECT DISTINCT ?id ?name {
      ?whole dcterms:identifier "10.5072/example.alder" ; dcterms:hasPart|^dcterms:isPartOf ?part .
      ?part schema:identifier ?id ; dcterms:title ?name
    }
  sql: |
    SELECT DISTINCT recordId, name FROM (
      SELECT expand(unionall(out('hasPart'), in('isPartOf')))
      FROM metadata WHERE identifiers CONTAINS '10.5072/example.alder'
    )

- question: The chain of versions that a record is in
  cypher: |
    MATCH (m:metadata) WHERE '10.5072/example.alder.1.v2' IN m.identifiers
    MATCH (m)-[:isNewVersionOf*0..20]-(version)
    RETURN DISTINCT version.recordId, version.name
  graphql: |
    { record(identifier: "10.5072/example.alder.1.v2") { versions(first: 500) { nodes { id name } } } }
  gremlin: |
    g.V().has('identifiers', '10.5072/example.alder.1.v2')
     .emit().repeat(both('isNewVersionOf').dedup()).dedup().project('id', 'name').by(id).by('name')
  sparql: |
    SELECT DISTINCT ?id ?name {
      ?m dcterms:identifier "10.5072/example.alder.1.v2" ;
         (dcterms:replaces|^dcterms:replaces)* ?version .
      ?version schema:identifier ?id ; dcterms:title ?name
    }
  sql: |
    SELECT recordId, name FROM (
      TRAVERSE both('isNewVersionOf')
      FROM (SELECT FROM metadata WHERE identifiers CONTAINS '10.5072/example.alder.1.v2')
    )

- question: Duplicates across sources or formats
  cypher: |
    MATCH (a:metadata)-[:commonManifestation]->(b:metadata)
    WHERE a.source <> b.source OR a.metadataFormat <> b.metadataFormat
    RETURN a.recordId, a.source, b.recordId, b.source
  gremlin: |
    g.V().as('a').out('commonManifestation').as('b')
     .or(where('a', neq('b')).by('source'), where('a', neq('b')).by('metadataFormat'))
     .project('a', 'aSource', 'b', 'bSource')
     .by(select('a').id()).by(select('a').values('source')).by(id).by('source')
  sparql: |
    SELECT ?aId ?aSource ?bId ?bSource {
      ?a schema:sameAs ?b .
      ?a schema:identifier ?aId ; dcterms:provenance ?aSource ; dcterms:conformsTo ?aFormat .
      ?b schema:identifier ?bId ; dcterms:provenance ?bSource ; dcterms:conformsTo ?bFormat .
      FILTER (?aSource != ?bSource || ?aFormat != ?bFormat)
    }
  sql: |
    SELECT @out.recordId AS a, @out.source AS aSource, @in.recordId AS b, @in.source AS bSource
    FROM commonManifestation
    WHERE @out.source <> @in.source OR @out.metadataFormat <> @in.metadataFormat

- question: The records of one source that have a duplicate
  cypher: |
    MATCH (m:metadata {source: 'demo'})-[:commonManifestation]-() RETURN DISTINCT m.recordId, m.name
  graphql: |
    { records(source: "demo", relatedBy: commonManifestation, first: 500) { nodes { id name } } }
  gremlin: |
    g.V().has('source', 'demo').where(both('commonManifestation'))
     .project('id', 'name').by(id).by('name')
  sparql: |
    SELECT DISTINCT ?id ?name {
      ?m dcterms:provenance "demo" ; schema:sameAs|^schema:sameAs [] ;
         schema:identifier ?id ; dcterms:title ?name
    }
  sql: |
    SELECT recordId, name FROM metadata
    WHERE source = 'demo' AND both('commonManifestation').size() > 0

- question: The five most linked records
  cypher: |
    MATCH (m:metadata)-[e]-()
    RETURN m.recordId AS id, count(e) AS edges ORDER BY edges DESC, id LIMIT 5
  gremlin: |
    g.V().project('id', 'edges').by(id).by(bothE().count())
     .order().by(select('edges'), desc).by(select('id')).limit(5)
  sparql: |
    SELECT ?id (COUNT(*) AS ?edges) {
      VALUES ?edge {
        dcterms:relation dcterms:replaces dcterms:source dcterms:isPartOf dcterms:hasPart
        schema:subjectOf dcterms:isFormatOf schema:sameAs
      }
      { ?m ?edge ?other } UNION { ?other ?edge ?m }
      ?m schema:identifier ?id
    } GROUP BY ?id ORDER BY DESC(?edges) ?id LIMIT 5
  sql: |
    SELECT recordId, bothE().size() AS edges FROM metadata ORDER BY edges DESC, recordId LIMIT 5
