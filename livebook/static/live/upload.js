// A control that holds one of the book's sample files, or a file that the reader picks or drops.
// The reader's file is read into memory here, and goes nowhere but to this page's worker.

import { forgetAnswers, takeAnswers } from "./questions.js";

const MOST_BYTES = 100e6 + 1; // enough for Python to see that a file is past its limit

const holder = (part) => part.closest(".live-upload").querySelector("[data-upload]");
let chosen = 0;

export const isUpload = (input) => "upload" in input.dataset;
export const samplesOf = (input) => [...input.parentElement.querySelectorAll("[data-sample]")];
export const isOwnFile = (input) => input.value.startsWith("own:");

export function showChoice(input) {
  for (const button of samplesOf(input)) button.ariaPressed = String(button.dataset.sample === input.value);
  input.parentElement.querySelector(".live-filename").textContent = isOwnFile(input) ? input.value.replace(/^own:\d+:/, "") : "";
  if (!isOwnFile(input)) input.content = null;
  if (input.askedAbout !== input.value) forgetAnswers(input.parentElement);
  input.askedAbout = input.value;
}

export function takeFiles(form, onChange) {
  async function take(input, file) {
    const turn = ++chosen;
    const content = await file.slice(0, MOST_BYTES).arrayBuffer().catch(() => ""); // a folder reads as empty
    if (turn !== chosen) return;
    Object.assign(input, { value: `own:${turn}:${file.name}`, content: new Blob([content]) });
    onChange();
  }

  takeAnswers(form, onChange);
  form.addEventListener("click", ({ target }) => {
    if ("pick" in target.dataset) target.nextElementSibling.click();
    if (!target.dataset.sample) return;
    chosen++;
    holder(target).value = target.dataset.sample;
    onChange();
  });
  form.addEventListener("change", ({ target }) => {
    if (target.type === "file" && target.files.length) take(holder(target), target.files[0]).then(() => (target.value = ""));
  });

  // A file dropped beside the figure would make the browser leave the page, so all of it takes drops.
  for (const type of ["dragover", "drop"]) {
    document.addEventListener(type, (event) => {
      const input = form.querySelector("[data-upload]");
      if (!input || !event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      if (type === "drop" && event.dataTransfer.files.length) take(input, event.dataTransfer.files[0]);
    });
  }
}
