// One computer exercise: an editor whose text stays in this browser, Run and Check.

import { isDark, loadingInWords, paint, whenNear } from "./display.js";
import { Editor } from "./editor.js";
import { cancel, submit } from "./scheduler.js";

const PREAMBLE = "import numpy as np\nimport canorm_lite as ca\nfrom canorm_lite import plots\n\n";
const BOOK = new URL("../../", import.meta.url).pathname; // one origin may serve several books

export class LiveExercise {
  constructor(element) {
    const part = (selector) => element.querySelector(selector);
    this.element = element;
    this.key = `livebook ${BOOK} ${element.dataset.name}`;
    this.verdict = part(".live-verdict");
    this.note = part(".live-note");
    this.canvas = part("canvas");
    this.stopButton = part("[data-action=stop]");
    this.editor = new Editor(part(".live-editor"), { onRun: () => this.run(), onChange: () => this.edited() });
    this.edition = 0;

    const actions = {
      run: () => this.run(),
      check: () => this.run(element.dataset.check),
      stop: () => this.stop(),
      download: () => this.download(),
      reset: () => this.reset(),
    };
    element.addEventListener("click", ({ target }) => actions[target.dataset.action]?.());
    addEventListener("storage", ({ key }) => key === this.key && this.recall()); // from another tab
    this.note.textContent = `Your answer stays in this browser. Python is a ${element.dataset.megabytes} MB download, made once.`;
    if (this.editor.code === this.editor.original) this.recall();
    else this.edited(); // typed before this script arrived
    whenNear(element, () => this.editor.upgrade());
  }

  recall() {
    try {
      this.editor.code = localStorage.getItem(this.key) ?? this.editor.original;
    } catch {
      this.cannotSave();
    }
  }

  edited() {
    if (["passed", "failed"].includes(this.element.dataset.state)) this.show("static", "Changed since the last check.");
    try {
      if (this.editor.code === this.editor.original) localStorage.removeItem(this.key);
      else localStorage.setItem(this.key, this.editor.code);
    } catch {
      this.cannotSave();
    }
  }

  cannotSave() {
    this.note.textContent = "This browser will not store your answer. Download it before you leave the page.";
  }

  run(check) {
    this.clear();
    submit(this, { kind: "exercise", code: this.editor.code, check, edition: ++this.edition, dark: isDark() });
  }

  stop() {
    cancel(this);
    this.show("static", "Stopped.");
  }

  reset() {
    cancel(this);
    this.editor.code = this.editor.original;
    this.edited();
    this.clear();
    this.show("static", this.editor.view ? "Reset. Ctrl+Z in the editor brings your answer back." : "Reset.");
  }

  download() {
    const href = URL.createObjectURL(new Blob([PREAMBLE, this.editor.code, "\n"], { type: "text/x-python" }));
    Object.assign(document.createElement("a"), { href, download: `${this.element.dataset.name}.py` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }

  clear() {
    this.editor.clearOutput();
    this.canvas.hidden = true;
    this.passed = false;
  }

  show(state, text) {
    this.element.dataset.state = state;
    if (this.verdict.textContent !== text) this.verdict.textContent = text;
    this.stopButton.disabled = !["loading", "solving"].includes(state);
  }

  receive(message, request) {
    switch (message.type) {
      case "loading":
        return this.show("loading", loadingInWords(message));
      case "queued":
        return this.show("solving", "Waiting for other code on this page…");
      case "begun":
        this.clear();
        return this.show("solving", request.check ? "Checking…" : "Running…");
      case "output":
        return this.editor.print(message.text);
      case "frame":
        this.canvas.hidden = false;
        return paint(this.canvas, message);
      case "passed":
        return (this.passed = true);
      case "done":
        return this.show(...this.outcome(message.failure, request));
    }
  }

  outcome(failure, request) {
    if (failure?.retry) return ["error", `${failure.error} Press Run or Check to try again.`];
    if (failure?.trace.startsWith("Line")) this.editor.print(failure.trace);
    if (request.code !== this.editor.code) return ["static", "Changed while it ran. Run or check it again."];
    if (this.passed) return ["passed", "Correct: your answer passes the check."];
    if (failure?.kind === "NotImplementedError") {
      return ["failed", "Not yet: put your own code in place of “raise NotImplementedError”."];
    }
    if (failure && !request.check) return ["error", failure.error];
    if (failure) {
      const hint = /\bNone(Type)?\b/.test(failure.error) ? " (Does your function return its result?)" : "";
      return ["failed", `Not yet. ${failure.error}${hint}`];
    }
    const silent = this.editor.output.hidden && this.canvas.hidden;
    return ["ready", silent ? "It ran, and printed nothing. Call your function below it, or press Check." : "It ran."];
  }
}
