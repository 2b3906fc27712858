// The editor. Tab is left to the browser unless it takes a completion, so the focus is never trapped.

import * as cm from "/static/vendor/codemirror/codemirror.min.js";
import { support } from "./languages.js";

const markFault = cm.StateEffect.define();
const fault = cm.StateField.define({
  create: () => cm.Decoration.none,
  update: (marks, change) =>
    change.effects.find((effect) => effect.is(markFault))?.value ?? (change.docChanged ? cm.Decoration.none : marks),
  provide: (field) => cm.EditorView.decorations.from(field),
});

// Left to type over coloured text, Chromium copies its style inline, which the page's policy refuses.
function typeOverSelection(event, view) {
  const { isCollapsed, anchorNode, anchorOffset, focusNode, focusOffset } = getSelection();
  if (event.inputType !== "insertText" || !event.data || isCollapsed) return false;
  // The editor may not have heard of the selection yet.
  if (view.state.selection.main.empty) {
    const selection = { anchor: view.posAtDOM(anchorNode, anchorOffset), head: view.posAtDOM(focusNode, focusOffset) };
    view.dispatch({ selection });
  }
  view.dispatch(view.state.replaceSelection(event.data), { userEvent: "input.type", scrollIntoView: true });
  return true;
}

export class Editor {
  #language = new cm.Compartment();
  #view;

  constructor(parent, { nonce, onRun, onChange }) {
    const run = () => {
      onRun();
      return true;
    };
    const extensions = [
      cm.EditorView.cspNonce.of(nonce),
      cm.EditorView.contentAttributes.of({ "aria-label": "Query", tabindex: 0 }),
      cm.EditorView.domEventHandlers({ beforeinput: typeOverSelection }),
      cm.EditorView.lineWrapping,
      cm.EditorView.updateListener.of((update) => update.docChanged && onChange()),
      cm.keymap.of([
        { key: "Ctrl-Enter", run },
        { key: "Meta-Enter", run },
        { key: "Tab", run: cm.acceptCompletion },
        ...cm.closeBracketsKeymap,
        ...cm.defaultKeymap,
        ...cm.historyKeymap,
      ]),
      cm.autocompletion({ icons: false }),
      cm.bracketMatching(),
      cm.closeBrackets(),
      cm.highlightSpecialChars(),
      cm.history(),
      cm.lineNumbers(),
      cm.placeholder("Write a query, or choose an example"),
      cm.syntaxHighlighting(cm.classHighlighter),
      this.#language.of([]),
      fault,
    ];
    this.#view = new cm.EditorView({ parent, extensions });
  }

  get text() {
    return this.#view.state.doc.toString();
  }

  set text(insert) {
    this.#view.dispatch({ changes: { from: 0, to: this.#view.state.doc.length, insert } });
  }

  speak(language, vocabulary) {
    this.#view.dispatch({ effects: this.#language.reconfigure(support(language, vocabulary)) });
  }

  insert(text) {
    this.#view.dispatch(this.#view.state.replaceSelection(text), { scrollIntoView: true });
    this.#view.focus();
  }

  /** Marks the word at the position, and puts the cursor there. Both count from 1, in code points. */
  showFault({ line, column }) {
    const { state } = this.#view;
    const { from, to, text } = state.doc.line(Math.min(line, state.doc.lines));
    const signs = Array.from(text);
    const at = from + signs.slice(0, column - 1).join("").length;
    const [start, end] =
      at < to ? [at, state.wordAt(at + 1)?.to ?? at + signs[column - 1].length] : [to - (signs.at(-1)?.length ?? 0), to];
    const marks = [cm.Decoration.line({ class: "faulty" }).range(from)];
    if (start < end) marks.push(cm.Decoration.mark({ class: "fault" }).range(start, end));
    const effects = markFault.of(cm.Decoration.set(marks, true));
    this.#view.dispatch({ effects, selection: { anchor: at }, scrollIntoView: true });
    this.#view.focus();
  }

  clearFault() {
    this.#view.dispatch({ effects: markFault.of(cm.Decoration.none) });
  }
}
