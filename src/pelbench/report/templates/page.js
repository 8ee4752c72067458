// Drawing the view that the address names, and moving between views.
const TABLE_KEYS = ["table", "dataset", "metric", "region", "family", "filter", "method", "sort"];

function drawAbout(view) {
  const index = data.methods.findIndex(({ name }) => name === view.get("about"));
  if (index >= 0 && byId("about").dataset.index !== `${index}`) byId("about").replaceChildren(byId(`about-${index}`).content.cloneNode(true));
  if (index >= 0) byId("about").dataset.index = index;
  byId("about").hidden = index < 0;
  byId("front").hidden = index >= 0;
  document.title = index < 0 ? "pelbench report" : `${data.methods[index].title} · pelbench report`;
}

function draw() {
  const view = parse(location.hash);
  const choice = choiceOf(view);
  drawAbout(view);
  drawScatter(view);
  drawBoard(view, choice);
  drawMean(view, choice);
  drawViewer(view, choice);
  drawFigure(view);
}

/** Show the top of the part that the address names, and let the keyboard go on from there. */
function moveToPlace() {
  const view = parse(location.hash);
  const at = view.get("at") ?? (TABLE_KEYS.some((key) => view.has(key)) ? "leaderboard" : "");
  const place = byId("about").hidden ? byId(at) : byId("about");
  if (place && byId("about").hidden) place.scrollIntoView();
  else scrollTo(0, 0);
  const heading = place?.querySelector("h1, h2") ?? place;
  if (!heading || document.querySelector("dialog[open]")) return;
  heading.tabIndex = -1;
  heading.focus({ preventScroll: true });
}

/** After Back, a reload or a pasted link. Only a view that has been left before knows how far it was scrolled. */
function arrive() {
  isTyping = false;
  draw();
  if (history.state) scrollTo(0, history.state.scroll);
  else moveToPlace();
}

// A link inside the page changes the keys that it names, and keeps the rest of the view.
document.onclick = (event) => {
  const link = event.target.closest("main a[href^='#'], nav a");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const changes = Object.fromEntries(parse(link.getAttribute("href")));
  const at = link.closest("[id^=claim-], .answer, section")?.id ?? null;
  if (changes.figure) return go({ at, ...changes });
  if (changes.sequence) return go({ ...closed, table: null, region: null, sort: null, falling: null, at, ...changes });
  const afresh = changes.table ? { sort: null, falling: null, filter: null, family: null, method: null } : {};
  go({ about: null, ...afresh, ...changes });
  moveToPlace();
};
history.scrollRestoration = "manual";
addEventListener("popstate", arrive);
addEventListener("beforeunload", keepScroll);
for (const part of document.querySelectorAll(".explained")) part.append(termsIn(part.innerText));
arrive();
document.body.dataset.ready = true;
