// Drawing the table and its controls, and the keys that move in it.
let drawnFor = null;
let spot = [0, 0]; // the row and column of the table's one tab stop

/** The abbreviations that a text uses, spelt out. */
function termsIn(text) {
  const isUsed = ([term]) => new RegExp(`(?<![\\w-])${term.replace(/[^\w ]/g, ".")}(?![\\w-])`).test(text);
  const entries = data.terms.filter(isUsed).flatMap(([term, meaning]) => [element("b", {}, term), `: ${meaning.replace(/\.$/, "")}. `]);
  return element("p", { className: "terms" }, ...entries);
}

function heading(text, place, sheet, view) {
  const isSorted = sheet.by === place;
  const isFalling = isSorted ? !view.has("falling") : sheet.columns[place - 1]?.better === "higher";
  const onclick = () => go({ sort: text || "row", falling: isFalling ? 1 : null, at: "leaderboard" });
  const cell = element("th", { onclick, scope: "col", className: sheet.columns[place - 1]?.numeric ? "" : "words" }, text);
  if (isSorted) cell.ariaSort = view.has("falling") ? "descending" : "ascending";
  return cell;
}

/** A score on one dataset opens its sequence's pictures, or the sequences behind its mean. */
function bodyCell(row, place, sheet) {
  const [text, column] = [row.cells[place], sheet.columns[place]];
  const look = text === "failed" ? "failed" : column.numeric ? ["", "best", "second"][row.places[place]] : "words";
  const cell = element("td", { className: look }, text);
  const [metric, region, cells] = column.behind ?? [];
  if (!cells || unique(cells.map(([dataset]) => dataset)).length > 1 || !named(data.methods, row.name)) return cell;
  const [[dataset, sequence]] = cells;
  const rival = sheet.rows.find((other) => other !== row) ?? row;
  const opened = cells.length > 1 ? { mean: 1 } : { sequence };
  cell.classList.add("opens");
  cell.onclick = () => go({ ...closed, dataset, metric, region, ...opened, left: row.name, right: rival.name, at: "leaderboard" });
  return cell;
}

const startsGroup = (rows, index) => rows[index].group && rows[index].group !== rows[index - 1]?.group;

function drawTable(view) {
  const [board, sheet] = [byId("board"), sheetOf(view)];
  const hadFocus = board.contains(document.activeElement);
  const head = [sheet.corner ?? "", ...sheet.columns.map(({ text }) => text)].map((text, place) => heading(text, place, sheet, view));
  const body = sheet.rows.flatMap((row, index) => {
    const group = startsGroup(sheet.rows, index) ? [element("tr", { className: "group" }, element("th", {}, row.group), element("td", { colSpan: sheet.columns.length }))] : [];
    const method = named(data.methods, row.name);
    const name = method ? element("td", { title: method.summary }, ...methodName(method, { tabIndex: -1 }, row.names.screen)) : element("td", {}, row.names.screen);
    return [...group, element("tr", {}, name, ...row.cells.map((_, place) => bodyCell(row, place, sheet)))];
  });
  board.replaceChildren(element("thead", {}, element("tr", {}, ...head)), element("tbody", {}, ...body));
  moveTo(spot, hadFocus);
  byId("caption").textContent = sheet.caption + (sheet.rows.length || !sheet.columns.length ? "" : " No row fits the choice.");
  const notes = notesOf(sheet, "screen");
  byId("click-hint").hidden = !board.querySelector(".opens");
  const said = [sheet.caption, ...sheet.columns.map(({ text }) => text), ...sheet.rows.map(({ names }) => names.screen), ...notes].join(" ");
  byId("notes").replaceChildren(...notes.map((note) => element("p", { className: "footnote" }, note)), termsIn(said));
  byId("source").value = asText(sheet, byId("format").value);
  byId("copy").textContent = "Copy";
}

function moveTo([row, column], takesFocus) {
  const within = (index, count) => Math.max(Math.min(index, count - 1), 0);
  const { rows } = byId("board");
  const { cells } = rows[(row = within(row, rows.length))];
  const cell = cells[(column = within(column, cells.length))];
  byId("board").querySelector("[tabindex='0']")?.removeAttribute("tabindex");
  [spot, cell.tabIndex] = [[row, column], 0];
  if (takesFocus) cell.focus();
}

function drawControls(view, { dataset, metric, region, ofDataset, ofMetric }) {
  offer("table", [["", "Scores by sequence"], ...data.tables.map(({ name, title, menu }) => [name, title, menu])], view.get("table"));
  offer("dataset", data.datasets.map(({ name, title }) => [name, title]), dataset?.name);
  offer("metric", unique(ofDataset.map((each) => each.metric)).map((name) => [name, named(data.metrics, name).label]), metric?.name);
  offer("region", ofMetric.map((each) => [each.region]), region);
  for (const id of ["dataset", "metric", "region"]) byId(id).parentElement.hidden = view.has("table");
  offer("family", [["", "All"], ...unique(data.methods.map(({ family }) => family)).map((name) => [name])], view.get("family"));
  byId("filter").value = view.get("filter") ?? "";
  byId("format").value = ["tex", "md", "csv"].find((format) => format === view.get("format")) ?? "tex";
  const picked = view.getAll("method");
  for (const box of byId("picker").querySelectorAll("input")) box.checked = picked.includes(box.value);
  byId("picked").textContent = picked.length ? `${picked.length} of ${data.methods.length} methods picked` : "Pick methods";
}

function drawBoard(view, choice) {
  const shown = view.has("table") ? {} : choice; // beside a named table, the choice serves the dialogs alone
  const measure = { dataset: shown.dataset?.name ?? null, metric: shown.metric?.name ?? null, region: shown.region ?? null };
  const wanted = addressWith({ ...closed, ...measure, at: null, about: null, track: null });
  if (wanted === drawnFor) return;
  const isAnother = ["table", "dataset", "metric", "region"].some((key) => parse(wanted).get(key) !== parse(drawnFor ?? "").get(key));
  drawnFor = wanted;
  if (isAnother) spot = [0, 0];
  drawControls(view, choice);
  drawTable(view);
  if (isAnother) byId("board").parentElement.scrollTo(0, 0);
}

for (const id of ["table", "dataset", "metric", "region", "family", "format"]) {
  const unsorted = ["table", "dataset"].includes(id) ? { sort: null, falling: null } : {};
  byId(id).onchange = () => go({ [id]: byId(id).value, ...unsorted, at: "leaderboard" });
}
// A word is one step of the history, not one for each letter.
byId("filter").oninput = () => {
  go({ filter: byId("filter").value, at: "leaderboard" }, { replace: isTyping });
  isTyping = true;
};
byId("filter").onblur = () => (isTyping = false);
byId("picker").onchange = () => go({ method: [...byId("picker").querySelectorAll(":checked")].map(({ value }) => value), at: "leaderboard" });
byId("unpick").onclick = () => go({ method: null });
byId("copy").onclick = () => {
  // The clipboard API is not offered to a page opened from disk in every browser.
  byId("source").closest("details").open = true;
  byId("source").select();
  byId("copy").textContent = document.execCommand("copy") ? "Copied" : "Press Ctrl+C";
  if (byId("copy").textContent === "Copied") byId("copy").focus();
};
byId("board").addEventListener("click", ({ target }) => target.cellIndex >= 0 && moveTo([target.parentElement.rowIndex, target.cellIndex], true), true);
byId("board").onkeydown = (event) => {
  const steps = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], PageUp: [-10, 0], PageDown: [10, 0], Home: [0, -Infinity], End: [0, Infinity] };
  if (event.altKey || event.metaKey) return;
  if (event.key in steps) moveTo(spot.map((index, axis) => index + steps[event.key][axis]), true);
  else if (["Enter", " "].includes(event.key)) (event.target.querySelector("a") ?? event.target).click();
  else return;
  event.preventDefault();
};
