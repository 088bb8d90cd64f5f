// The chosen file stays in its input while the part marked `data-outcome` changes around it.
"use strict";

function keepFile(form) {
  const input = form.querySelector("input[type=file]");
  const outcome = form.querySelector("[data-outcome]");
  let latest = 0;
  let held = null;

  // A browser reports no change when the same path is chosen again, so the input gets a copy.
  function hold(file) {
    held = file;
    const copy = new DataTransfer();
    copy.items.add(new File([file], file.name));
    input.files = copy.files;
  }

  // A failure leaves the answers where they are.
  function complain(notice) {
    outcome.querySelector("[data-unsent]")?.remove();
    outcome.querySelector("[name=confirm]")?.setAttribute("disabled", "");
    notice.dataset.unsent = "";
    outcome.prepend(notice);
  }

  async function send(name, value) {
    const body = new FormData(form);
    if (name) body.set(name, value);
    const turn = ++latest;
    form.setAttribute("aria-busy", "true");
    outcome.inert = true;
    const answer = await fetchPage(form.action, { method: "POST", body }).catch(() => null);
    if (turn !== latest) return;
    form.removeAttribute("aria-busy");
    outcome.inert = false;
    if (answer?.reply.redirected) return location.assign(answer.reply.url);
    const fresh = answer?.page.querySelector("[data-outcome]");
    if (fresh) {
      outcome.replaceChildren(...fresh.childNodes);
      document.querySelector("[data-past]").replaceWith(answer.page.querySelector("[data-past]"));
    } else {
      const unsent = form.querySelector("template").content.firstElementChild.cloneNode(true);
      complain(answer?.page.querySelector("main .fault") ?? unsent);
    }
    outcome.focus();
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    send(event.submitter?.name, event.submitter?.value);
  });
  input.addEventListener("change", () => {
    const chosen = input.files[0]; // There is none if the dialog was cancelled.
    if (chosen ?? held) hold(chosen ?? held);
    if (chosen) send("new_file", "yes");
  });
  // What was previewed is what gets stored: a changed setting must be checked again first.
  outcome.addEventListener("input", (event) => {
    if (event.target.name === "save_as") return;
    outcome.querySelector("[name=confirm]")?.setAttribute("disabled", "");
  });
}

document.querySelectorAll("form[data-keep-file]").forEach(keepFile);
