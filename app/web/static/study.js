// A study's form. The server draws it again whenever its shape changes, so that it alone knows the
// schemas; this script sends the form, and puts the new one in its place with nothing lost.
"use strict";

const studyForm = () => document.querySelector("form[data-study]");
const toast = document.querySelector(".toast");
let typedMeanwhile = null; // While the form is away: the controls that have changed since.

function say(words) {
  toast.textContent = words;
  clearTimeout(say.timer);
  say.timer = setTimeout(() => toast.replaceChildren(), 12_000);
}

async function sendStudy(extra, entries = new FormData(studyForm())) {
  if (typedMeanwhile) return;
  typedMeanwhile = new Set();
  const form = studyForm();
  const body = new URLSearchParams([...entries, ...Object.entries(extra)]);
  form.setAttribute("aria-busy", "true");
  // Rows change their names when one above them goes, so nothing may be typed meanwhile.
  form.inert = extra.do?.startsWith("remove") ?? false;
  const answer = await fetchPage("/jobs/new", { method: "POST", body }).catch(() => null);
  if (answer?.reply.redirected) return leaveFor(answer.reply.url);

  const fresh = answer?.page.querySelector("form[data-study]");
  const changed = [...typedMeanwhile];
  typedMeanwhile = null;
  form.inert = false;
  form.removeAttribute("aria-busy");
  if (fresh) return putInPlace(fresh, changed);
  const why = answer?.page.querySelector(".fault :is(p, ul)")?.textContent ?? "Wearplan does not answer. Try again shortly.";
  say(`${why} What you typed is still here.`);
}

function leaveFor(address) {
  if (new URL(address).pathname === "/sign-in") drafts.handOver();
  location.assign(address);
}

function putInPlace(fresh, changed) {
  const stale = studyForm();
  const active = document.activeElement;
  const open = [...stale.querySelectorAll("details[open]")].map((fold) => fold.id);
  stale.replaceWith(fresh);
  open.forEach((id) => document.getElementById(id)?.setAttribute("open", ""));
  for (const control of changed) {
    const twin = [...fresh.elements].findLast((each) => each.name === control.name);
    if (twin) Object.assign(twin, { value: control.value, checked: control.checked });
  }
  drafts.keep(fresh);
  if (fresh.dataset.said) say(fresh.dataset.said);

  const target = document.getElementById((!changed.length && fresh.dataset.focus) || active.id);
  if (fresh.querySelector(".fault")) fresh.querySelector(".fault").focus();
  else if (target) reach(target);
  if (target?.id === active.id && active.selectionStart) target.setSelectionRange(active.selectionStart, active.selectionEnd);
  if (changed.some((control) => "redraws" in control.dataset)) sendStudy({ do: "show" });
}

// Labels that repeat what is typed elsewhere: a component's name, and the unit of age.
function mirror(control) {
  for (const label of document.querySelectorAll(`[data-mirrors="${control.name}"]`)) label.textContent = control.value || "no name";
  if (!/^definition\.(age|time)_unit$/.test(control.name)) return;
  const unit = control.value || control.placeholder || "units of time";
  const one = unit.replace(/s\b/, "");
  const words = { time: unit, rate: `per ${one}`, hazard: `failures per ${one}` };
  for (const label of document.querySelectorAll("[data-measure]")) label.textContent = words[label.dataset.measure];
}

// In a table Enter goes down a row, as in a spreadsheet, and does not start the job.
function stepDown(cell) {
  let row = cell.parentElement.nextElementSibling;
  if (row?.matches(".beneath")) row = row.nextElementSibling;
  (row?.cells[cell.cellIndex].querySelector("input, select") ?? cell.closest(".sheet").querySelector(":scope > .actions button")).focus();
}

function onStudy(type, handle) {
  document.querySelector("main").addEventListener(type, (event) => event.target.closest("form[data-study]") && handle(event));
}

if (studyForm()) {
  onStudy("submit", (event) => {
    event.preventDefault();
    sendStudy(event.submitter?.name ? { do: event.submitter.value } : {});
  });
  onStudy("input", (event) => {
    typedMeanwhile?.add(event.target);
    mirror(event.target);
    drafts.keep(studyForm());
  });
  onStudy("change", (event) => "redraws" in event.target.dataset && sendStudy({ do: "show" }));
  onStudy("paste", (event) => {
    const pasted = event.clipboardData.getData("text");
    if (!event.target.matches("td > :not([data-line])") || !/[\t\n]/.test(pasted.trim())) return;
    event.preventDefault();
    if (typedMeanwhile) say("The form was busy. Paste again.");
    sendStudy({ do: `paste ${event.target.name}`, pasted });
  });
  onStudy("keydown", (event) => {
    if (event.key !== "Enter" || !event.target.matches("td > input")) return;
    event.preventDefault();
    stepDown(event.target.parentElement);
  });
  // A page that comes back whole from the browser's cache was left while it was sending.
  addEventListener("pageshow", (event) => event.persisted && location.reload());

  const draft = drafts.find(studyForm());
  if (draft) {
    studyForm().hidden = true; // Or the empty form would invite typing that the draft then replaces.
    sendStudy({ do: "show" }, draft).then(() => (studyForm().hidden = false));
  } else {
    document.getElementById(studyForm().dataset.focus)?.focus();
  }
}
