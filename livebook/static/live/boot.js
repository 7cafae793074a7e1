// Starts the live figures, the exercises and the list of work, or says why they cannot run.
// This is a classic script, because modules do not load from file://.
{
  const all = (selector) => document.querySelectorAll(selector);

  const disable = (selector, reason) => {
    for (const element of all(selector)) {
      for (const control of element.querySelectorAll("input, select, button, .live-answer textarea")) control.disabled = true;
      if (reason) element.querySelector(".live-note").textContent = reason;
    }
  };

  const start = (selector, script, name) => {
    const [first] = all(selector);
    if (!first) return;
    if (first.dataset.megabytes === "0") {
      disable(selector); // The build has already written the reason.
    } else if (location.protocol === "file:") {
      disable(selector, "The controls cannot run from a file. Serve the book with “python tasks.py book”.");
    } else if (first.dataset.megabytes && !(window.WebAssembly && window.Worker)) {
      disable(selector, "The controls need WebAssembly. Turn it on, use another browser, or run “python tasks.py lab”.");
    } else if (!window.DecompressionStream) {
      // It came to Safari with the look-behind patterns without which our modules cannot be read.
      disable(selector, "The controls need Safari 16.4 or later, or a current Firefox, Chrome or Edge. Or run “python tasks.py lab”.");
    } else {
      import(script).then(
        (module) => all(selector).forEach((element) => new module[name](element)),
        () => disable(selector, "The controls failed to load. Reload the page to try again."),
      );
    }
  };

  start(".live-figure", "./figure.js", "LiveFigure");
  start(".live-exercise", "./exercise.js", "LiveExercise");
  start(".live-answer", "./answer.js", "LiveAnswer");
  start(".live-work", "./work.js", "MyWork");
}
