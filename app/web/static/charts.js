// A chart tells the values at one point: the point under the pointer, or where the arrow keys are.
"use strict";

function tellValues(plot) {
  const probes = [...plot.querySelectorAll(".probe")];
  if (!probes.length) return;
  // The browser's own tooltips serve a page with no script. Here they would say it all twice.
  const texts = probes.map((probe) => probe.textContent);
  probes.forEach((probe) => probe.replaceChildren());
  const readout = plot.closest("figure").querySelector(".readout");
  const cursor = plot.querySelector(".cursor");
  let place = 0;

  function tell(wanted) {
    place = Math.max(0, Math.min(wanted, probes.length - 1));
    readout.textContent = texts[place];
    cursor.setAttribute("x1", probes[place].dataset.at);
    cursor.setAttribute("x2", probes[place].dataset.at);
    plot.classList.add("probed");
  }

  function hush() {
    readout.textContent = "";
    plot.classList.remove("probed");
  }

  plot.tabIndex = 0;
  plot.setAttribute("role", "application");
  plot.setAttribute("aria-label", `${plot.firstElementChild.ariaLabel}. The arrow keys read its values.`);
  // Not on entering: a page that scrolls under a resting pointer would undo what the keys chose.
  for (const type of ["pointermove", "pointerdown"]) {
    probes.forEach((probe, n) => probe.addEventListener(type, () => tell(n)));
  }
  plot.addEventListener("pointerleave", () => plot.matches(":focus") || hush());
  plot.addEventListener("focus", () => tell(place));
  plot.addEventListener("blur", hush);
  plot.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, PageUp: -10, PageDown: 10, Home: -Infinity, End: Infinity }[event.key];
    if (event.key === "Escape") hush();
    if (step === undefined || event.altKey) return;
    event.preventDefault();
    tell(place + step);
  });
}

document.querySelectorAll(".plot").forEach(tellValues);
