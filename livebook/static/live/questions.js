// The questions that a figure asks about its file, beside the file's button.
// The answers are JSON in a hidden field, so they are settings like any other, but never in a link.

const partsOf = (upload) => ["[data-answers]", "[data-fold]", ".live-questions"].map((part) => upload.querySelector(part));
const fieldsOf = (box, name) => [...box.querySelectorAll("[data-question]")].filter((field) => field.dataset.question === name);

export function forgetAnswers(upload) {
  const [answers, fold, box] = partsOf(upload);
  answers.value = box.markup = "";
  box.replaceChildren();
  Object.assign(fold, { hidden: true, ariaExpanded: "false" });
}

// The markup comes from controls.py, which escapes all text.
export function showQuestions(upload, markup) {
  const [, fold, box] = partsOf(upload);
  if (markup === box.markup) return;
  const focused = box.contains(document.activeElement) ? document.activeElement : null;
  const wasUrgent = box.querySelector(".live-urgent");
  box.innerHTML = box.markup = markup;
  fold.hidden = !box.querySelector(".live-setting");
  putOwnZoneFirst(fieldsOf(box, "zone")[0]);
  if (!wasUrgent && box.querySelector(".live-urgent")) upload.scrollIntoView({ block: "nearest" });
  if (!focused) return;
  const again = fieldsOf(box, focused.dataset.question).find((field) => field.type !== "checkbox" || field.value === focused.value);
  if (again?.type === "text") again.value = focused.value; // it may be half typed
  (again?.offsetParent ? again : fold).focus({ preventScroll: true });
}

function putOwnZoneFirst(list) {
  const own = [...(list?.options ?? [])].find(({ value }) => value === Intl.DateTimeFormat().resolvedOptions().timeZone);
  if (!own) return;
  const { value } = list;
  list.options[1].after(own);
  list.value = value;
}

export function takeAnswers(form, onChange) {
  function take(field) {
    const [answers, , box] = partsOf(field.closest(".live-upload"));
    const name = field.dataset.question;
    const chosen = field.type === "checkbox" ? fieldsOf(box, name).filter(({ checked }) => checked) : [field];
    answers.value = JSON.stringify({ ...JSON.parse(answers.value || "{}"), [name]: chosen.map(({ value }) => value) });
    box.markup = ""; // the fields no longer show what it says
    onChange();
  }

  form.addEventListener("change", ({ target }) => target.dataset.question && take(target));
  form.addEventListener("click", ({ target }) => {
    if (target.type === "button" && target.dataset.question) take(target);
    if ("fold" in target.dataset) target.ariaExpanded = String(target.ariaExpanded !== "true");
  });
}
