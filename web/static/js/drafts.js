// Keeps what was typed through a time-out, in this tab alone and for the same person alone.

const KEY = "draft";
const FIELDS = "main form[method=post] :is(textarea, select, input:not([type=hidden], [type=password], [type=file], [name=code]))";
const staff = document.body.dataset.staff;
const isTick = (field) => field.type === "radio" || field.type === "checkbox";
const nameOf = (field) => (field.type === "checkbox" ? `${field.name}=${field.value}` : field.name);
// Only what was edited: old values in the other fields would undo a colleague's newer change.
let edits = {};

function stored() {
  return JSON.parse(sessionStorage.getItem(KEY));
}

function store() {
  sessionStorage.setItem(KEY, JSON.stringify({ staff, page: location.pathname, edits }));
}

function markInterrupted() {
  if (stored()) sessionStorage.setItem(KEY, JSON.stringify({ ...stored(), interrupted: true }));
}

function keep(draft) {
  edits = draft.edits;
  store();
}

function restore(draft) {
  const fields = [...document.querySelectorAll(FIELDS)].filter((field) => nameOf(field) in draft.edits);
  if (!fields.length) return;
  keep(draft);
  for (const field of fields) {
    if (isTick(field)) field.checked = edits[nameOf(field)] === field.value;
    else field.value = edits[nameOf(field)];
  }
  fields[0].form.prepend(document.getElementById("draft-notice").content);
}

if (document.body.classList.contains("sign-in")) {
  markInterrupted();
} else {
  const draft = stored();
  sessionStorage.removeItem(KEY);
  if (draft?.staff === staff && draft.page === location.pathname) {
    if (draft.interrupted) restore(draft);
    else if (document.querySelector("main form [role=alert]")) keep(draft); // refused, so still unsaved
  }

  document.addEventListener("input", ({ target }) => {
    if (!target.matches(FIELDS)) return;
    edits[nameOf(target)] = isTick(target) && !target.checked ? null : target.value;
    store();
  });
  document.addEventListener("signed-out", markInterrupted);
  document.getElementById("sign-out")?.addEventListener("submit", () => sessionStorage.removeItem(KEY));
}
