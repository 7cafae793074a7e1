// The reader's work as one notebook: the assignments that they have begun, with the answers filled in.

import { recall, save, SITE } from "./storage.js";

const NO_WORDS = "YOUR ANSWER HERE";
let loading;

// Each page with exercises, as coursekit/handing_in.py describes it.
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
  const passed = exercises.filter(isPassed).map(({ label }) => label); // for restoring, never for marks
  const notebook = { ...pages[0].notebook, cells, metadata: { ...pages[0].notebook.metadata, student, passed } };
  const name = ["my-work", ...(student.match(/[\p{L}\p{M}\p{N}]+/gu) ?? [])].join("-").slice(0, 80);
  save(`${name}.ipynb`, "application/x-ipynb+json", JSON.stringify(notebook, null, 1));
  return exercises.filter(isTried).length;
}

// What a downloaded file, or an assignment, holds. Throws if it is no notebook.
export function readWork(text, pages) {
  const { cells, metadata } = JSON.parse(text);
  const blanks = new Map(pages.flatMap((page) => page.notebook.cells).map((cell) => [`${askedBy(cell)}`, textOf(cell)]));
  const answers = new Map();
  let foreign = 0;
  for (const cell of cells.filter(askedBy)) {
    const [[label, part], key, written] = [askedBy(cell), `${askedBy(cell)}`, textOf(cell)];
    if (!written.trim() || written === NO_WORDS || written === blanks.get(key)) continue;
    if (!blanks.has(key)) foreign += !written.includes("raise NotImplementedError()");
    // The copies of a cell count as one answer, as they do in marking.
    else answers.set(key, { label, part, text: answers.has(key) ? `${answers.get(key).text}\n\n${written}` : written });
  }
  const passed = Array.isArray(metadata?.passed) ? metadata.passed : [];
  return { answers: [...answers.values()], foreign, passed, student: String(metadata?.student ?? "") };
}
