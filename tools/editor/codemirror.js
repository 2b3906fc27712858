// What the query console takes from CodeMirror.

export { acceptCompletion, autocompletion, closeBrackets, closeBracketsKeymap } from "@codemirror/autocomplete";
export { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
export { StreamLanguage, bracketMatching, syntaxHighlighting, syntaxTree } from "@codemirror/language";
export { cypher } from "@codemirror/legacy-modes/mode/cypher";
export { groovy } from "@codemirror/legacy-modes/mode/groovy";
export { javascript } from "@codemirror/legacy-modes/mode/javascript";
export { sparql } from "@codemirror/legacy-modes/mode/sparql";
export { sql } from "@codemirror/legacy-modes/mode/sql";
export { Compartment, StateEffect, StateField } from "@codemirror/state";
export { Decoration, EditorView, highlightSpecialChars, keymap, lineNumbers, placeholder } from "@codemirror/view";
export { classHighlighter } from "@lezer/highlight";
export { completion as graphqlCompletion, graphqlLanguageSupport, stateExtensions as graphqlSchema } from "cm6-graphql";
export { buildSchema } from "graphql";
