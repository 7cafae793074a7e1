// A box for a written answer, with its mathematics typeset below it.

import { canKeep, describeKeeping, keep, onChangeElsewhere, recall } from "./storage.js";

const FORMULA = /(\\\$|\$\$[^]+?\$\$|\$(?:\\[^]|[^\\$])+\$|\\\([^]+?\\\)|\\\[[^]+?\\\])/;
// These make links or styles, or change the book's own formulas. An answer may come from a file.
const REFUSED =
  /\\(href|style|class|cssId|data|bbox|unicode|mmlToken|require|setOptions|label|def|let|definecolor|DeclareMathOperator|DeclarePaired\w*|\w*new\w+|\w*tagform|mathtoolsset)(?<!\\newline)(?![a-zA-Z])/;
const PAUSE_MS = 250;

function typeset(piece) {
  const [, opening] = piece.match(/^(\$\$?|\\[([])/) ?? [];
  if (!opening) return "$"; // it was written \$
  if (REFUSED.test(piece)) return piece;
  try {
    const display = ["$$", "\\["].includes(opening);
    return window.MathJax.tex2chtml(piece.slice(opening.length, -opening.length), { display });
  } catch {
    return piece;
  }
}

export class LiveAnswer {
  constructor(element) {
    Object.assign(this, element.dataset); // name and part
    this.area = element.querySelector("textarea");
    this.preview = element.querySelector(".live-preview");
    this.note = element.querySelector(".live-note");
    describeKeeping(this.note, canKeep());
    this.area.addEventListener("input", () => this.edited());
    onChangeElsewhere(() => this.recall());
    if (this.area.value && recall(this.name, this.part) === null) this.edited(); // typed before this script arrived
    else this.recall();
  }

  recall() {
    const text = recall(this.name, this.part) ?? "";
    if (text !== this.area.value) this.area.value = text;
    this.show();
  }

  edited() {
    describeKeeping(this.note, keep(this.name, this.part, this.area.value || null));
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.show(), PAUSE_MS);
  }

  async show() {
    if (this.part !== "words" || !FORMULA.test(this.area.value)) {
      this.preview.hidden = true;
      return;
    }
    if (document.readyState !== "complete") await new Promise((loaded) => addEventListener("load", loaded));
    const startup = window.MathJax?.startup;
    await startup?.promise;
    const pieces = this.area.value.split(FORMULA);
    this.preview.replaceChildren(...pieces.map((piece, k) => (k % 2 ? typeset(piece) : piece)));
    this.preview.hidden = false;
    startup?.document?.reset().updateDocument(); // adds the styles of new symbols
  }
}
