// Things that HTML cannot do alone: follow a running job, and send a chosen file more than once.
"use strict";

async function fetchPage(address, options) {
  const reply = await fetch(address, options);
  const page = new DOMParser().parseFromString(await reply.text(), "text/html");
  return { reply, page };
}

// The part marked `data-live` is kept fresh. Once the page no longer has one, it is loaded anew.
async function follow(pause) {
  await new Promise((resume) => setTimeout(resume, pause));
  const answer = document.hidden ? null : await fetchPage(location.href).catch(() => null);
  const answered = answer !== null && answer.reply.status < 500;
  if (!document.hidden) document.body.classList.toggle("unanswered", !answered);
  if (answered) {
    const fresh = answer.page.querySelector("[data-live]");
    if (!fresh) return location.reload();
    fresh.querySelector("noscript")?.remove();
    const stale = document.querySelector("[data-live]");
    if (!stale.isEqualNode(fresh)) stale.replaceWith(fresh);
  }
  follow(Math.min(pause * 1.3, 2000));
}

// The file stays in its input while the part marked `data-outcome` changes around it.
function keepFile(form) {
  const file = form.querySelector("input[type=file]");
  const outcome = form.querySelector("[data-outcome]");
  let latest = 0;

  async function send(button) {
    const body = new FormData(form);
    if (button?.name) body.set(button.name, button.value);
    const turn = ++latest;
    form.setAttribute("aria-busy", "true");
    outcome.inert = true;
    const answer = await fetchPage(form.action, { method: "POST", body }).catch(() => null);
    if (turn !== latest) return;
    form.removeAttribute("aria-busy");
    outcome.inert = false;
    if (answer?.reply.redirected) return location.assign(answer.reply.url);
    const part = answer?.page.querySelector("[data-outcome], main");
    const inner = part?.querySelector("[data-outcome]") ?? part;
    if (inner) outcome.replaceChildren(...inner.childNodes);
    else outcome.replaceChildren(form.querySelector("template").content.cloneNode(true));
    outcome.focus();
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    send(event.submitter);
  });
  file.addEventListener("change", () => {
    outcome.replaceChildren();
    if (file.files.length) send();
  });
  // What was previewed is what gets stored: a changed setting must be checked again first.
  outcome.addEventListener("input", () => {
    outcome.querySelector("[name=confirm]")?.setAttribute("disabled", "");
  });
}

if (document.querySelector("[data-live]")) follow(250);
document.querySelectorAll("form[data-keep-file]").forEach(keepFile);
