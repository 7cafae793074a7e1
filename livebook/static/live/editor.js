// A box of Python code, and a place for what it prints.
// The text area always holds the code. CodeMirror takes its place on the screen once it has loaded.

export class Editor {
  constructor(element, { onRun, onChange = () => {} }) {
    Object.assign(this, { element, onRun, onChange });
    this.area = element.querySelector("textarea");
    this.output = element.querySelector(".live-output");
    this.original = this.area.defaultValue;
    // Sphinx takes "/" for its search, unless it is typed in a form's field.
    element.addEventListener("keydown", (event) => event.stopPropagation());
    this.area.addEventListener("input", onChange);
    this.area.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      onRun();
    });
  }

  get code() {
    return this.area.value;
  }

  // In CodeMirror this is one edit, which Ctrl+Z undoes. Its name keeps it apart from typing.
  set code(text) {
    if (text === this.code) return;
    this.area.value = text;
    this.view?.dispatch({ changes: { from: 0, to: this.view.state.doc.length, insert: text }, userEvent: "replace" });
  }

  async upgrade() {
    const library = await import("./vendor/codemirror.js").catch(() => null); // or the text area stays
    if (!library || this.view) return;
    const focused = document.activeElement === this.area;
    this.view = library.createEditor({
      text: this.code,
      label: this.area.getAttribute("aria-label"),
      onRun: this.onRun,
      onChange: (text) => {
        this.area.value = text;
        this.onChange();
      },
    });
    this.view.dispatch({ selection: { anchor: focused ? this.area.selectionStart : 0 } });
    this.area.before(this.view.dom);
    this.area.hidden = true;
    if (focused) this.view.focus();
  }

  clearOutput() {
    this.output.textContent = "";
    this.output.hidden = true;
  }

  print(text) {
    if (!text) return;
    this.output.append(text);
    this.output.hidden = false;
  }
}
