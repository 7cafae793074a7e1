// The reader's work as one notebook: the assignments that they have begun, with the answers filled in.

import { recall, save, SITE } from "./storage.js";

const NO_WORDS = "YOUR ANSWER HERE";
const HEADING = /<a id="([\w-]+)"><\/a>\s*### Exercise/;
const END_OF_EXERCISES = /^(# Exercises: |## References)/;
const THE_BOOKS_OWN = /^(<details>|# Run this cell to check|“.*” is on \[)/;
let loading;

// Each page with exercises, as coursekit/assignments/handing_in.py describes it.
export function loadPages() {
  loading ??= fetch(new URL("downloads/work.json", SITE), { cache: "no-cache" }).then((response) => response.json());
  loading.catch(() => (loading = null));
  return loading;
}

export const isTried = ({ label }) => ["code", "words"].some((part) => recall(label, part)?.trim());
export const isPassed = ({ label }) => recall(label, "passed") !== null && recall(label, "passed") === recall(label, "code");

// The exercise and the part of it that a cell asks for, by nbgrader's name for the cell.
function askedBy(cell) {
  const [, label, ending] = /^(.+)-(code|answer)$/.exec(cell.metadata?.nbgrader?.grade_id) ?? [];
  return label ? [label, ending === "code" ? "code" : "words"] : null;
}

const textOf = (cell) => [cell.source].flat().join("").replace(/\r\n?/g, "\n");

// Returns how many exercises the file answers.
export async function downloadWork() {
  const pages = (await loadPages()).filter((page) => page.exercises.some(isTried));
  if (!pages.length) return 0;
  const student = (recall("student", "name") ?? "").trim();
  const source = `**Name:** ${student.replace(/[^\p{L}\p{M}\p{N} ]/gu, (sign) => `&#${sign.codePointAt(0)};`)}`;
  const cells = [{ cell_type: "markdown", metadata: {}, source }, ...pages.flatMap((page) => page.notebook.cells)].map(
    (cell, k) => ({ ...cell, id: `cell-${k}`, source: (askedBy(cell) && recall(...askedBy(cell))) ?? cell.source }),
  );
  const exercises = pages.flatMap((page) => page.exercises);
  // The code that earned each tick. It is for restoring, and never for marks.
  const passed = Object.fromEntries(exercises.filter(isPassed).map(({ label }) => [label, recall(label, "passed")]));
  const notebook = { ...pages[0].notebook, cells, metadata: { ...pages[0].notebook.metadata, student, passed } };
  const name = ["my-work", ...(student.match(/[\p{L}\p{M}\p{N}]+/gu) ?? [])].join("-").slice(0, 80);
  save(`${name}.ipynb`, "application/x-ipynb+json", JSON.stringify(notebook, null, 1));
  return exercises.filter(isTried).length;
}

// What a downloaded file, an assignment, or a page's notebook holds. Throws if it is no notebook.
export function readWork(text, pages) {
  const { cells, metadata } = JSON.parse(text);
  const exercises = new Map(pages.flatMap((page) => page.exercises).map((each) => [each.label, each]));
  const blanks = [...pages.flatMap((page) => page.notebook.cells).map(textOf), ...[...exercises.values()].map((each) => each.starter ?? "")];
  const given = new Set([...blanks, NO_WORDS, ""].map((blank) => blank.trim()));
  const answers = new Map();
  let foreign = 0;
  let under; // the exercise that the cells stand under
  for (const cell of cells) {
    const written = textOf(cell);
    const heading = cell.cell_type === "markdown" && HEADING.exec(written);
    if (heading) under = exercises.get(heading[1]);
    else if (cell.cell_type === "markdown" && END_OF_EXERCISES.test(written)) under = null;
    const isLoose = under && !heading && !cell.metadata?.nbgrader && !THE_BOOKS_OWN.test(written);
    const [label, part] = askedBy(cell) ?? (isLoose ? [under.label, cell.cell_type === "code" && under.starter ? "code" : "words"] : []);
    if (!label || given.has(written.trim())) continue;
    const earlier = answers.get(`${label} ${part}`);
    if (!exercises.has(label)) foreign += !written.includes("raise NotImplementedError()");
    // Several cells count as one answer, as they do in marking.
    else answers.set(`${label} ${part}`, { label, part, text: earlier ? `${earlier.text}\n\n${written}` : written });
  }
  return { answers: [...answers.values()], foreign, passed: ticksOf(cells, metadata?.passed), student: String(metadata?.student ?? "") };
}

// The code that earned each tick. Version 3 lists only labels, which hold until Jupyter, which
// saves a cell's text as a list of lines, has had the file.
function ticksOf(cells, passed) {
  if (!Array.isArray(passed)) return new Map(Object.entries(passed ?? {}));
  const untouched = cells.filter((cell) => askedBy(cell)?.[1] === "code" && typeof cell.source === "string");
  return new Map(untouched.map((cell) => [askedBy(cell)[0], textOf(cell)]).filter(([label]) => passed.includes(label)));
}
