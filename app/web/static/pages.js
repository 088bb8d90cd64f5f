// What HTML cannot do alone: fetch a page's fresh parts, and follow a running job.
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

if (document.querySelector("[data-live]")) follow(250);
