"use strict";
// Names are only ever set as text, never as HTML.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const sorting = { column: "rank", ascending: true };

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Fill a menu from [value, label] pairs, keeping the choice if it is still offered. */
function offer(id, choices, preferred = byId(id).value) {
  byId(id).replaceChildren(...choices.map(([value, label]) => new Option(label ?? value, value)));
  if (choices.some(([value]) => String(value) === String(preferred))) byId(id).value = preferred;
}

const unique = (items) => [...new Set(items)];
const mean = (values) => (values.includes(null) ? null : values.reduce((a, b) => a + b, 0) / values.length);
const dataset = () => data.datasets.find((each) => each.name === byId("dataset").value);
const metric = (name = byId("metric").value) => data.metrics.find((each) => each.name === name);
const measure = () =>
  dataset()?.measures.find((each) => each.metric === byId("metric").value && each.region === byId("region").value);

function decimals(values) {
  const sizes = values.filter((value) => value && Number.isFinite(value)).map(Math.abs).sort((a, b) => a - b);
  return sizes.length ? Math.min(Math.max(2 - Math.floor(Math.log10(sizes[Math.floor(sizes.length / 10)])), 0), 3) : 0;
}

function boardRows() {
  const { sequences, values } = measure();
  const sign = metric().better === "higher" ? -1 : 1;
  const rows = data.methods.map((method, index) => {
    const sparse = sequences.map((sequence) => dataset().sparse[index][sequence] && metric().name !== "density");
    const seconds = mean(sequences.map((sequence) => dataset().seconds[index][sequence]));
    const numbers = values[index].map((value) => (value === null ? null : Number(value)));
    sparse.push(sparse.some(Boolean));
    const losses = numbers.map((value, column) => (value === null || sparse[column] ? null : sign * value));
    return { ...method, index, numbers, sparse, losses, ms: seconds === null ? null : 1000 * seconds };
  });
  for (const row of rows) {
    const ahead = (column) => rows.filter(({ losses }) => losses[column] !== null && losses[column] < row.losses[column]);
    row.rank = mean(sequences.map((_, column) => (row.losses[column] === null ? rows.length : 1 + ahead(column).length)));
  }
  const wanted = byId("filter").value.toLowerCase();
  return rows.filter((row) => ["", row.family].includes(byId("family").value) && row.name.toLowerCase().includes(wanted));
}

function heading(label, column) {
  const sortBy = () => {
    Object.assign(sorting, { column, ascending: sorting.column !== column || !sorting.ascending });
    drawBoard();
  };
  const cell = element("th", { onclick: sortBy }, element("button", {}, label));
  if (sorting.column === column) cell.ariaSort = sorting.ascending ? "ascending" : "descending";
  return cell;
}

function scoreCells(rows, column) {
  const digits = decimals(rows.map((row) => row.numbers[column]));
  const rounded = (row) => (row.losses[column] === null ? null : Number(row.losses[column].toFixed(digits)));
  const podium = unique(rows.map(rounded).filter((loss) => loss !== null)).sort((a, b) => a - b);
  const sequence = measure().sequences[column];
  return rows.map((row) => {
    const value = row.numbers[column];
    const [status, message] = dataset().trouble[`${row.index} ${sequence}`] ?? ["ok", ""];
    const tuned = (sequence === undefined ? measure().sequences : [sequence]).some((each) => dataset().tuned[row.index][each]);
    const signs = (row.sparse[column] ? "†" : "") + (tuned ? "*" : "");
    const text = value === null ? status.replace(/^ok$/, "–") : value.toFixed(digits) + signs;
    const className = status === "ok" ? (["best", "second"][podium.indexOf(rounded(row))] ?? "") : "failed";
    const onclick = () => openViewer(row.index, sequence ?? measure().sequences[0], rows.find((other) => other !== row));
    return element("td", { className, title: message, onclick }, element("button", {}, text));
  });
}

function drawBoard() {
  byId("data-notes").textContent = dataset()?.notes.join(" ") ?? "";
  if (!measure()) return byId("board").replaceChildren(element("caption", {}, "No scores."));
  const key = (row) => (typeof sorting.column === "number" ? row.losses : row)[sorting.column] ?? null;
  const rows = boardRows().sort((one, other) => {
    const [a, b] = [key(one), key(other)];
    if (a === null || b === null) return (a === null) - (b === null);
    return ((a > b) - (a < b)) * (sorting.ascending ? 1 : -1);
  });
  const labels = [...measure().sequences.map((sequence) => dataset().sequences[sequence]), "Mean"];
  const order = [labels.length - 1, ...measure().sequences.keys()];
  const columns = order.map((column) => scoreCells(rows, column));
  const fixed = [["Method", "name"], ["Family", "family"], ["Rank", "rank"], ["ms", "ms"]];
  const head = [...fixed, ...order.map((column) => [labels[column], column])].map((pair) => heading(...pair));
  const body = rows.map((row, place) => {
    const plain = [row.shown, row.family, row.rank.toFixed(1), row.ms?.toFixed(1) ?? "–"];
    const cells = [...plain.map((text) => element("td", {}, text)), ...columns.map((column) => column[place])];
    return element("tr", { title: row.summary }, ...cells);
  });
  byId("board").replaceChildren(element("thead", {}, element("tr", {}, ...head)), element("tbody", {}, ...body));
}

function refreshChoices(preferredMetric) {
  const measures = dataset()?.measures ?? [];
  const metrics = unique(measures.map((each) => each.metric));
  const preferred = [preferredMetric, byId("metric").value, "ee", "psnr"].find((name) => metrics.includes(name));
  offer("metric", metrics.map((name) => [name, metric(name).label]), preferred);
  offer("region", measures.filter((each) => each.metric === byId("metric").value).map((each) => [each.region]));
  if (typeof sorting.column === "number") Object.assign(sorting, { column: "rank", ascending: true });
  drawBoard();
}

function openViewer(method, sequence, rival) {
  const methods = data.methods.map((each, index) => [index, each.name]);
  offer("sequence", [...dataset().sequences.entries()], sequence);
  offer("left", methods, method);
  offer("right", methods, rival?.index ?? method);
  drawViewer();
  byId("viewer").showModal();
}

function drawViewer() {
  const sequence = Number(byId("sequence").value);
  const shots = dataset().pictures[sequence];
  const hasTruth = shots && "error" in shots.scales;
  const shot = (file, caption) => {
    const picture = file ? [element("img", { src: `pictures/${file}`, alt: caption })] : [];
    return element("figure", {}, ...picture, element("figcaption", {}, caption));
  };
  const own = (name) => shots && name && `${shots.folder}/${name}.jpg`;
  const sides = ["left", "right"].map((side) => {
    const index = Number(byId(side).value);
    const [name, key] = [data.methods[index].name, shots?.methods[index]];
    const value = measure().values[index][measure().sequences.indexOf(sequence)] ?? null;
    const trouble = dataset().trouble[`${index} ${sequence}`]?.join(": ");
    const score = value === null ? "" : `${metric().label} ${Number(Number(value).toPrecision(4))}`;
    const flow = shot(own(key), `${name}: ${[score, trouble ?? (key ? "" : "flow not stored")].filter(Boolean).join("; ")}`);
    const error = hasTruth && key && `${name}: endpoint error, purple 0 to yellow ${shots.scales.error} px`;
    return [flow, error ? shot(own(`${key}-error`), error) : shot(null, "")];
  });
  byId("shots").replaceChildren(
    shot(own("first"), "First frame"),
    shot(own("second"), "Second frame"),
    hasTruth ? shot(own("truth"), "Truth") : shot(null, "No true flow"),
    shots ? shot("wheel.png", `The rim is ${shots.scales.flow.toPrecision(3)} px; black is unknown`) : shot(null, ""),
    sides[0][0], sides[1][0], sides[0][1], sides[1][1],
  );
}

function showLatex(name = byId("table").value) {
  byId("table").value = name;
  byId("source").value = data.latex.find(([table]) => table === name)?.[1] ?? "";
  byId("copy").textContent = "Copy";
}

offer("dataset", data.datasets.map((each) => [each.name]), data.start.dataset);
offer("family", [["", "All"], ...unique(data.methods.map((each) => each.family)).map((name) => [name])]);
offer("table", data.latex.map(([name]) => [name]));
for (const id of ["dataset", "metric"]) byId(id).onchange = () => refreshChoices();
for (const id of ["region", "family", "filter"]) byId(id).oninput = drawBoard;
for (const id of ["sequence", "left", "right"]) byId(id).onchange = drawViewer;
for (const link of document.querySelectorAll("[data-table]")) link.onclick = () => showLatex(link.dataset.table);
byId("table").onchange = () => showLatex();
byId("copy").onclick = () => {
  byId("source").select();
  // The clipboard API is not offered to a page opened from disk in every browser.
  byId("copy").textContent = document.execCommand("copy") ? "Copied" : "Press Ctrl+C";
};
refreshChoices(data.start.metric);
showLatex();
