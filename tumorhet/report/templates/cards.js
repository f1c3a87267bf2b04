"use strict";
const form = document.getElementById("controls-of-cards");
const deck = document.getElementById("deck");
const groups = [...form.elements.group.options].map((option) => option.value);
const cards = [...deck.children].map((element) => ({
  element,
  id: element.querySelector("h4").textContent.toLowerCase(),
  group: "=" + element.dataset.group,
  flags: element.dataset.flags.split(" ").filter(Boolean),
  scores: element.dataset.scores.trim().split(" ").map(Number),
}));

function arrange() {
  const { order, group, flag, patient, score, least, most } = form.elements;
  const value = (card) => card.scores[score.value];
  const last = (number) => (Number.isNaN(number) ? Infinity : number);
  const key = {
    listed: () => 0,
    group: (card) => groups.indexOf(card.group),
    flag: (card) => ["review", "warning", "out", undefined].indexOf(card.flags[0]),
    rising: (card) => last(value(card)),
    falling: (card) => last(-value(card)),
  }[order.value];
  const wanted = (card) =>
    (!group.value || card.group === group.value) &&
    (!flag.value || (flag.value === "none" ? !card.flags.length : card.flags.includes(flag.value))) &&
    card.id.includes(patient.value.trim().toLowerCase()) &&
    (least.value === "" || value(card) >= least.valueAsNumber) &&
    (most.value === "" || value(card) <= most.valueAsNumber);

  const sorted = [...cards].sort((a, b) => key(a) - key(b) || 0).map((card) => card.element);
  if (sorted.some((element, place) => element !== deck.children[place])) deck.append(...sorted);
  for (const card of cards) card.element.hidden = !wanted(card);
  const count = cards.filter(wanted).length;
  document.getElementById("shown").textContent =
    count < cards.length ? `Showing ${count} of ${cards.length}.` : "";
}

form.addEventListener("input", arrange);
form.addEventListener("submit", (event) => event.preventDefault());
// A link must reach its card even if that is filtered out.
document.addEventListener("click", (event) => {
  const link = event.target.closest("a[href^='#card-']");
  if (link && document.querySelector(link.hash).hidden) {
    form.reset();
    arrange();
  }
});
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  for (const part of folded) part.open = true;
});
addEventListener("afterprint", () => {
  for (const part of folded) part.open = false;
});
form.hidden = false;
