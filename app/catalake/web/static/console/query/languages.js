// Highlighting and completion for each language.

import * as cm from "/static/vendor/codemirror/codemirror.min.js";

const words = (text) => text.split(/\s+/);
const NAMES = ["label", "property", "edge"];
const EDGE_STEP = /\b(out|in|both)E?\(([^()]*,)?\s*['"]$/;
const SQL = words(`SELECT DISTINCT FROM WHERE AND OR NOT IN IS NULL AS LIKE ILIKE CONTAINS BETWEEN GROUP
  ORDER BY ASC DESC SKIP LIMIT LET UNWIND MATCH RETURN TRAVERSE WHILE MAXDEPTH`);
const SQL_FUNCTIONS = words("count sum min max avg ifnull expand unionall out in both outE inE bothE size");
const lookUp = (names) => Object.fromEntries(names.map((name) => [name.toLowerCase(), true]));

// The library's mode knows no numbers or escapes, and takes `m.name` for a keyword.
function cypherToken(stream, state) {
  if (stream.match(/^('([^'\\]|\\.)*'?|"([^"\\]|\\.)*"?)/)) return "string";
  if (stream.match(/^\d+(\.\d+)?/)) return "number";
  if (stream.string[stream.pos - 1] === "." && stream.match(/^\w+/)) return "propertyName";
  const kind = cm.cypher.token(stream, state);
  return kind === "def" ? "keyword" : kind;
}

// `places` pairs what may stand before a word with the kinds of name that fit there. Anywhere else,
// `elsewhere` and the keywords are offered.
const LANGUAGES = {
  cypher: {
    mode: { ...cm.cypher, token: cypherToken },
    keywords: words(`MATCH OPTIONAL WHERE RETURN WITH UNWIND DISTINCT ORDER BY ASC DESC SKIP LIMIT AS AND OR
      NOT IN IS NULL CONTAINS STARTS ENDS EXISTS CASE WHEN THEN ELSE END UNION
      count collect coalesce size sum min max avg type toLower startNode endNode`),
    places: [
      [/-\[\s*\w*\s*:[\w\s|:]*$/, ["edge"]],
      [/\(\s*\w*\s*:\s*$/, ["label"]],
      [/([a-z_)]\w*\.|\{\s*|\{[^{}]*,\s*)$/i, ["property"]],
    ],
    elsewhere: [],
  },
  gremlin: {
    mode: cm.groovy,
    keywords: words("asc desc keys values local id label"),
    places: [
      [EDGE_STEP, ["edge"]],
      [/\bhasLabel\(\s*['"]$/, ["label", "edge"]],
      [/\b((has|hasNot|by)\(|(values|valueMap|elementMap|properties)\(([^()]*,)?)\s*['"]$/, ["property"]],
      [/\b(Text)?P\.$/, ["predicate"]],
      [/[)g_]\s*\.\s*$/, ["step"]],
    ],
    elsewhere: ["step", "predicate"],
  },
  sparql: {
    mode: cm.sparql,
    word: /[\w:?$]*/,
    keywords: words(`SELECT ASK CONSTRUCT DESCRIBE DISTINCT WHERE FILTER OPTIONAL UNION MINUS VALUES BIND AS NOT
      EXISTS GROUP ORDER BY HAVING DESC LIMIT OFFSET PREFIX COUNT SUM MIN MAX CONTAINS LCASE STR REGEX`),
    places: [],
    elsewhere: [...NAMES, "prefix"],
  },
  sql: {
    mode: cm.sql({ keywords: lookUp(SQL), builtin: lookUp(SQL_FUNCTIONS), support: { doubleQuote: true } }),
    keywords: [...SQL, ...SQL_FUNCTIONS],
    places: [
      [EDGE_STEP, ["edge"]],
      [/\bFROM\s+$/i, ["label", "edge"]],
      [/[a-z)]\.$/i, ["property"]],
    ],
    elsewhere: ["property"],
  },
  mql: {
    mode: cm.javascript,
    word: /[\w$]*/,
    keywords: words(`find findOne countDocuments sort skip limit count $eq $ne $gt $gte $lt $lte $in $nin $exists
      $mod $and $or $nor $not $all $size $elemMatch $regex $options`),
    places: [
      [/\bdb\.$/, ["label"]],
      [/[{,]\s*['"]$/, ["property"]],
    ],
    elsewhere: ["property"],
  },
};

function completion({ word = /\w*/, keywords, places, elsewhere }, groups) {
  const names = (kinds) =>
    groups
      .filter(({ kind }) => kinds.includes(kind))
      .flatMap(({ entries }) => entries.map(({ name, type, about }) => ({ label: name, detail: type, info: about })));
  return (context) => {
    const { from, text } = context.matchBefore(word);
    const before = context.state.sliceDoc(Math.max(from - 200, 0), from);
    const token = cm.syntaxTree(context.state).resolveInner(context.pos, -1).name;
    const kinds = places.find(([pattern]) => pattern.test(before))?.[1];
    if (/comment/i.test(token) || /^[?\d]/.test(text)) return null;
    if (/string/i.test(token) && !(kinds && /['"]$/.test(before))) return null;
    const options = kinds ? names(kinds) : [...names(elsewhere), ...keywords.map((label) => ({ label }))];
    // After a variable of one letter, or a finished word, Enter should begin a line.
    const fewestLetters = !kinds ? 2 : /[.:'"]$/.test(before) ? 0 : 1;
    const isWanted = text.length >= fewestLetters && !options.some(({ label }) => label === text);
    return context.explicit || isWanted ? { from, options } : null;
  };
}

/** The editor's extensions. Until the vocabulary has come, they only highlight. */
export function support(name, { groups = [], schema } = {}) {
  if (name === "graphql") {
    return [cm.graphqlLanguageSupport(), schema ? [cm.graphqlSchema(cm.buildSchema(schema)), cm.graphqlCompletion] : []];
  }
  const language = cm.StreamLanguage.define(LANGUAGES[name].mode);
  return [language, language.data.of({ autocomplete: completion(LANGUAGES[name], groups) })];
}
