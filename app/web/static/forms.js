// What every form does.
"use strict";

// A form that changes something is sent once, however often its button is pressed.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (event.defaultPrevented || form.method !== "post") return;
  if (form.dataset.sent) return event.preventDefault();
  form.dataset.sent = "yes";
  // The person may stop the page from loading, and must then be able to try again.
  setTimeout(() => delete form.dataset.sent, 10_000);
});
addEventListener("pageshow", () => {
  document.querySelectorAll("form[data-sent]").forEach((form) => delete form.dataset.sent);
});

// What is typed is kept for this tab, under its entry in the history. So it is there again after
// Back or a reload, and after a sign-in that had run out.
const drafts = {
  id: history.state?.draft ?? sessionStorage.getItem(`awaited ${location.href}`) ?? `draft ${Math.random()}`,

  keep(form) {
    const entries = [...new FormData(form)].filter(([name]) => name !== "once");
    try {
      sessionStorage.setItem(`${this.id} ${form.getAttribute("action")}`, JSON.stringify(entries));
    } catch {
      // The tab's storage is full. The form on show is unharmed.
    }
  },

  find(form) {
    return JSON.parse(sessionStorage.getItem(`${this.id} ${form.getAttribute("action")}`));
  },

  // The next visit to this address takes up this draft.
  handOver() {
    sessionStorage.setItem(`awaited ${location.href}`, this.id);
  },
};

function keepDraftOf(form) {
  const draft = drafts.find(form);
  for (const control of draft ? form.elements : []) {
    const texts = draft.filter(([name]) => name === control.name).map(([, text]) => text);
    if (control.type === "checkbox" || control.type === "radio") control.checked = texts.includes(control.value);
    else if (texts.length && control.type !== "hidden") control.value = texts[0];
  }
  form.addEventListener("input", () => drafts.keep(form));
  form.addEventListener("submit", () => drafts.handOver());
}

if (location.pathname !== "/sign-in") {
  history.replaceState({ draft: drafts.id }, "");
  // Any page but the sign-in ends the wait: the form was taken, or the person has gone on.
  Object.keys(sessionStorage).filter((key) => key.startsWith("awaited ")).forEach((key) => sessionStorage.removeItem(key));
  // Only a form with a box to type in has a draft. A study's is kept by `study.js`.
  document.querySelectorAll("main form[method=post]:has(.field):not([data-study], [data-keep-file])").forEach(keepDraftOf);
}
document.querySelector("form[action='/sign-out']")?.addEventListener("submit", () => sessionStorage.clear());

// A fault's link opens whatever its field is folded under.
function reach(element) {
  for (let fold = element.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  (element.matches("input, select, button") ? element : (element.closest("tr") ?? element).querySelector("input:not([type=hidden]), select"))?.focus();
}

document.addEventListener("click", (event) => {
  const link = event.target.closest(".fault a[href^='#']");
  const field = link && document.getElementById(link.getAttribute("href").slice(1));
  if (!field) return;
  event.preventDefault();
  reach(field);
});

// A column that is pasted into a list on one line becomes its values.
document.addEventListener("paste", (event) => {
  const cells = event.clipboardData.getData("text").trim().split(/[\t\r\n]+/);
  if (!event.target.matches("[data-line]") || cells.length < 2) return;
  event.preventDefault();
  event.target.setRangeText(cells.join("; "), event.target.selectionStart, event.target.selectionEnd, "end");
  event.target.dispatchEvent(new Event("input", { bubbles: true }));
});
