// The table that an address asks for. Python has written every line of it; this only picks and sorts the rows.
const packed = Uint8Array.from(atob(document.getElementById("packed").textContent), (letter) => letter.charCodeAt(0));
const numbers = await new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
const data = { ...JSON.parse(document.getElementById("data").textContent), ...numbers };
const scores = data.scores.map(([[dataset, metric, region], table]) => ({ dataset, metric, region, table }));
const named = (list, name, key = "name") => list.find((each) => each[key] === name);
const unique = (items) => [...new Set(items)];

/** The dataset, and its scores by sequence for a metric and a region. What this report lacks gives way to the default. */
function choiceOf(view) {
  const dataset = named(data.datasets, view.get("dataset")) ?? named(data.datasets, data.start.dataset) ?? data.datasets[0];
  const ofDataset = scores.filter((each) => each.dataset === dataset.name);
  const metric = [view.get("metric"), ...data.start.metrics, ofDataset[0]?.metric].find((name) => named(ofDataset, name, "metric"));
  const ofMetric = ofDataset.filter((each) => each.metric === metric);
  const { region, table } = named(ofMetric, view.get("region"), "region") ?? ofMetric[0] ?? {};
  return { dataset, metric: named(data.metrics, metric), region, table, ofDataset, ofMetric };
}

/** Picked methods show whatever their family. Rows that are not methods, such as a study's, are left alone by both. */
function isWanted(row, view) {
  const [method, picked] = [named(data.methods, row.name), view.getAll("method")];
  const isChosen = !method || (picked.length ? picked.includes(row.name) : [null, method.family].includes(view.get("family")));
  const plain = (text) => text.toLowerCase().replace(/[\s,–_-]+/g, "");
  return isChosen && [row.name, row.names.screen].some((text) => plain(text).includes(plain(view.get("filter") ?? "")));
}

/** By value where a column has numbers, even as the start of a text such as "7.8–9.1". Cells without one come last. */
function sorted(rows, place, isFalling) {
  const textOf = (row) => (place < 0 ? row.names.screen : row.cells[place]);
  const valueOf = (row) => parseFloat(textOf(row).replace("−", "-").replace(/^(-?)inf/, "$1Infinity"));
  const hasValues = place >= 0 && rows.some((row) => !Number.isNaN(valueOf(row)));
  return [...rows].sort((one, other) => {
    const [a, b] = hasValues ? [valueOf(one), valueOf(other)] : [NaN, NaN];
    if (Number.isNaN(a) !== Number.isNaN(b)) return Number.isNaN(a) - Number.isNaN(b);
    return ((a > b) - (a < b) || textOf(one).localeCompare(textOf(other), "en", { numeric: true })) * (isFalling ? -1 : 1);
  });
}

/** What is on screen, and so what is copied. Column 0 of `sort` is the rows' names. */
function sheetOf(view) {
  const absent = view.has("table") ? `This report has no table “${view.get("table")}”.` : "No scores.";
  const whole = (view.has("table") ? named(data.tables, view.get("table")) : choiceOf(view).table) ?? { caption: absent, columns: [], rows: [], notes: [] };
  const by = view.has("sort") ? [whole.corner || "row", ...whole.columns.map(({ text }) => text)].indexOf(view.get("sort")) : -1;
  const wanted = whole.rows.filter((row) => isWanted(row, view));
  const rows = by < 0 ? wanted : sorted(wanted, by - 1, view.has("falling")).map((row) => ({ ...row, group: "" }));
  const hasAll = rows.length === whole.rows.length;
  const notes = whole.notes.map((note) => ({ ...note, own: rows.filter((row) => note.rows?.includes(row.name)) }));
  return { ...whole, rows, by, notes: notes.filter((note) => hasAll || !note.rows || note.own.length), source: hasAll && by < 0 && whole.source };
}

function notesOf(sheet, form) {
  const written = ({ forms, lists, own }) => (lists ? `${forms[form]}: ${own.map((row) => row.names[form]).join(", ")}.` : forms[form]);
  return sheet.notes.filter(({ forms }) => forms[form]).map(written);
}

function asText(sheet, format) {
  if (!sheet.frames || (format === "tex" && sheet.source)) return sheet.source || "";
  const [opening, middle, between, closing] = sheet.frames[format];
  return opening + sheet.rows.map((row) => row.lines[format]).join("") + middle + notesOf(sheet, format).join(between) + closing;
}
