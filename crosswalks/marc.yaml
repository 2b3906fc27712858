# MARC 21 bibliographic. The rule language is described in docs/crosswalks.md.
detect:
  elements: [record]
  namespaces: [http://www.loc.gov/MARC21/slim, "info:lc/xmlns/marcxchange"]
  firstChildren: [leader, controlfield, datafield]

rules:
  - {field: skip, when: {LDR/06: "[uvxy]"}, text: =a holdings record}
  - {field: skip, when: {LDR/06: z}, text: =an authority record}
  - {field: skip, when: {LDR/06: "[wq]"}, text: =a classification or community record}
  - {field: skip, when: {200$a: ., 100$a: '^\d{8}'}, text: "=a UNIMARC record, not MARC 21"}
  - {field: deleted, when: {LDR/05: d}, text: =yes}

  - {field: sourceId, from: 001, when: {003: .}, text: ["=(", 003, "=)", .], join: ""}
  - {field: sourceId, from: 001}
  - {field: sourceId, from: 035, text: $a}
  - {field: sourceId, from: 010 024, text: $a}
  - {field: sourceId, from: 020, text: $a, extract: '^[\dx-]{10,}'}

  # Titles
  - field: name
    from: 245
    text: $abfgknps
    join: &title {b: " : ", k: " : ", f: ", ", g: ", ", default: ". "}
    clean: &heading [nonsort, isbd]
  - {field: name, from: 130 240 246, text: $anp, join: ". ", clean: *heading}
  - {field: partNumber, from: 245, text: $n, join: " ", clean: isbd}
  - {field: synonyms, from: 880, when: {$6: ^(24|130)}, text: $abnp, join: *title, clean: *heading, kind: =Original Script Title}
  - {field: synonyms, from: 210, text: $ab, join: " ", kind: =Abbreviated Title}
  - {field: synonyms, from: 242, text: $abnp, join: *title, clean: *heading, kind: =Translated Title}
  - {field: synonyms, from: 130 240 243, text: $amnpr, join: ". ", clean: *heading, kind: =Uniform Title}
  - {field: synonyms, from: 247, text: $abnp, join: *title, clean: *heading, kind: =Former Title}
  - {field: synonyms, from: 222 246 740, text: $abnp, join: *title, clean: *heading, kind: =Alternative Title}
  - {field: originalScript, from: 880, unless: {$6: ^(24|130)}, text: $*, join: " ", clean: *heading}

  # Names. The main entry is a creator whatever its role; roles.csv sorts the added entries.
  - {field: creators, from: 100, text: $abc, join: &person {c: ", "}, clean: *heading, kind: =Personal, id: $01, affiliation: $u}
  - {field: creators, from: 110, text: $ab, join: ". ", clean: *heading, kind: =Organizational, id: $01}
  - {field: creators, from: 111, text: $aendc, join: &meeting {e: ". "}, clean: *heading, kind: =Organizational, id: $01}
  # With $t, an added entry names a related work. With $5, it concerns one copy.
  - field: creators
    from: 700 720
    unless: &not-this-work {$t5: .}
    text: $abc
    join: *person
    clean: *heading
    kind: =Personal
    role: $4e
    id: $01
    affiliation: $u
  - {field: creators, from: 710, unless: *not-this-work, text: $ab, join: ". ", clean: *heading, kind: =Organizational, role: $4e, id: $01}
  - {field: creators, from: 711, unless: *not-this-work, text: $aendc, join: *meeting, clean: *heading, kind: =Organizational, role: $4j, id: $01}

  # Publication. The second indicator of 264 tells publication (1) from production (0),
  # distribution (2), manufacture (3) and copyright (4).
  - {field: publisher, from: 264, when: {ind2: 1}, text: $b, clean: &imprint [nonsort, separators, brackets, placeholder]}
  - {field: publisher, from: 260, text: $b, clean: *imprint}
  - {field: publisher, from: 264, when: {ind2: "[02#]"}, text: $b, clean: *imprint}
  - {field: publisher, from: 502, text: $c, clean: *imprint}
  - {field: publicationYear, from: 264, when: {ind2: 1}, text: $c, clean: isbd}
  - {field: publicationYear, from: 260, text: $c, clean: isbd}
  # Type of date q gives two bounds, which say little when they lie in different centuries.
  - {field: publicationYear, text: 008/07-10, unless: {008/07-10: '\D|0000|9999', 008/06-12: '^q(..)..(?!\1)'}}
  - {field: publicationYear, from: 264, unless: {ind2: 1}, text: $c, clean: isbd}
  - {field: publicationYear, from: 502, text: $d}
  - {field: publicationYear, from: 773, text: $g, extract: '\((?:[^()]* )?(\d{4})\)|^year:(\d{4})'}
  - {field: version, from: 250, text: $a, clean: [isbd, brackets]}

  # Type, from the leader's type of record (06) and bibliographic level (07)
  - {field: resourceType, when: {LDR/06-07: "[at]m", 502$*: .}, text: =Dissertation}
  - {field: resourceType, when: {LDR/06-07: "[at]m", 008/24-27: m}, text: =Dissertation}
  - {field: resourceType, when: {LDR/06-07: aa, 773$z: .}, text: =Book Chapter}
  - {field: resourceType, when: {LDR/06-07: aa, 773$7: ^...m}, text: =Book Chapter}
  - {field: resourceType, when: {LDR/06-07: "a[ab]"}, text: =Journal Article}
  - {field: resourceType, when: {LDR/06-07: "a[md]"}, text: =Book}
  - {field: resourceType, when: {LDR/06-07: "[am]s"}, text: =Journal}
  - {field: resourceType, when: {LDR/06-07: "[at]c|[op]"}, text: =Collection}
  - {field: resourceType, when: {LDR/06-07: ai, 008/21: "[dw]"}, text: =Interactive Resource}
  - {field: resourceType, when: {LDR/06: "[atcd]"}, text: =Text, fallback: true}
  - {field: resourceType, when: {LDR/06: "[efk]"}, text: =Image}
  - {field: resourceType, when: {LDR/06: g}, text: =Audiovisual}
  - {field: resourceType, when: {LDR/06: "[ij]"}, text: =Sound}
  - {field: resourceType, when: {LDR/06: r}, text: =Physical Object}
  - {field: resourceType, when: {LDR/06: m, 008/26: "[ae]"}, text: =Data Set}
  - {field: resourceType, when: {LDR/06: m, 008/26: "[bfg]"}, text: =Software}
  - {field: resourceType, when: {LDR/06: m, 008/26: c}, text: =Image}
  - {field: resourceType, when: {LDR/06: m, 008/26: d}, text: =Text}
  - {field: resourceType, from: 336, text: $ba, fallback: true}
  - {field: resourceType, when: {LDR/06: m}, text: =Interactive Resource, fallback: true}
  - {field: resourceType, from: 337, text: $a, extract: audio|video, fallback: true}
  - {field: resourceType, when: {007/00: "[ak]"}, text: =Image, fallback: true}
  - {field: resourceType, when: {007/00: "[mv]"}, text: =Audiovisual, fallback: true}
  - {field: resourceType, when: {007/00: s}, text: =Sound, fallback: true}
  - {field: resourceType, when: {007/00: t}, text: =Text, fallback: true}
  - {field: genre, from: 655, text: $a, clean: isbd}

  - {field: language, text: 008/35-37, extract: "[a-z]{3}"}
  - {field: language, from: 041, text: $ad}

  # Identifiers. Cancelled and invalid numbers ($y, $z) are left out on purpose.
  - {field: identifiers, from: 024, when: {ind1: 3}, text: $a, extract: '^97[89]\d{10}', scheme: =isbn}
  - {field: identifiers, from: 024, text: $a, scheme: [$2, =standard number]}
  - field: identifiers
    from: 020
    unless: &set {$aq: '\b(set|gesamtw\w*|kpl|komplett|obra completa|koko teos|series)\b'}
    text: $a
    scheme: =isbn
  - {field: identifiers, from: 022, text: $a, scheme: =issn}
  - {field: identifiers, from: 010, text: $a, scheme: =lccn}
  - {field: identifiers, from: 001, when: {003: .}, text: ["=(", 003, "=)", .], join: ""}
  - {field: identifiers, from: 001, scheme: =local, unless: {003: .}}
  - {field: identifiers, from: 016, when: {$2: ., $a: .}, text: ["=(", $2, "=)", $a], join: ""}
  - {field: identifiers, from: 035, text: $a, scheme: =local}
  # A link with second indicator 2, or one labelled as an extra, leads to something else.
  - field: identifiers
    from: 856
    unless: &extra
      ind2: "2"
      $3yz: contents|inhalt|cover|description|beskrivelse|summary|review|rezension|biograph|sample|excerpt|finding aid|klappentext|thumbnail
    text: $u
  - {field: dataLocation, from: 856, unless: *extra, text: $u}
  - {field: externalItems, from: 856, text: $u, kind: [$3, $y, $x]}
  - {field: dataFormat, from: 856, unless: *extra, text: $q}
  - {field: dataFormat, from: 347, text: $b}

  # Subjects
  - field: subjects
    from: 600 610 611 630 647 648 650 651 655 662 689
    text: $abcdgklnpqtvxyz
    join: {v: " -- ", x: " -- ", y: " -- ", z: " -- ", c: ", ", d: ", ", g: ", ", t: ". "}
    clean: *heading
    id: $01
  - {field: keywords, from: 653, text: $a, split: ;, unless: {$a: '^\([\w -]+\)\S'}, clean: isbd}
  - {field: categories, from: 082 083, text: $a, scheme: =ddc}
  - {field: categories, from: 084, when: {$2: ^(ddc|sdnb)}, text: $a, scheme: =ddc}
  - {field: categories, from: 050 090, text: $a, scheme: =lcc, fallback: true}

  - {field: license, from: 540 542, text: $ufad}
  - {field: license, from: 506, text: $u, when: {$u: creativecommons|rightsstatements}}
  - {field: rights, from: 506 540, text: $abcdfu, join: " "}
  - {field: description, from: 520, text: $ab, join: " ", clean: nonsort}
  - {field: description, from: 500 502, text: $abcd, join: ", ", clean: nonsort}
  - {field: description, from: 505, text: $agrt, join: " ", clean: nonsort}
  - {field: fundings, from: 536, text: $a, clean: isbd, award: $cbdf}

  # The host
  - {field: containerTitle, from: 773, text: $t, remove: '^In: ', clean: *heading}
  - {field: volume, from: 773, text: $g, extract: '\b(?:volume|vol|v|bd|band|jg|årg)\b[.:]? ?(\d\w*)|^(\d{1,3}) ?\(\d{4}\)'}
  - {field: issue, from: 773, text: $g, extract: '\b(?:number|issue|no|nr|heft|h)\b[.:]? ?(\d[\w/-]*)|\(\d{4}\), ?(\d+)\b'}
  - {field: pages, from: 773, text: $g, extract: '\b(?:pages?|pp?|seiten?|s)\b[.:]? ?(\d+(?: ?[-–] ?\d+)?)'}

  # Links. The tag is the relation; relations.csv gives each its edge.
  - {field: mentions, from: &linking 760 762 765 767 770 772 773 774 775 776 777 780 785 786 787 800 810 811 830, text: $w, relation: tag, scheme: =local}
  - {field: mentions, from: *linking, text: $o, extract: '^.*(?:10\.\d{4,9}/|urn:|https?:).*', relation: tag}
  - {field: mentions, from: *linking, text: $z, relation: tag, scheme: =isbn}
  - {field: mentions, from: *linking, text: $x, relation: tag, scheme: =issn}
  - {field: mentions, from: 440 490, text: $x, relation: tag, scheme: =issn}
  - {field: mentions, from: 020, when: *set, text: $a, relation: tag, scheme: =isbn}
