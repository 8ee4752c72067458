// The table that an address asks for: a written one, or one dataset's scores. Python has ranked and rounded them all.
const packed = Uint8Array.from(atob(document.getElementById("packed").textContent), (letter) => letter.charCodeAt(0));
const numbers = await new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
const data = { ...JSON.parse(document.getElementById("data").textContent), ...numbers };
const named = (list, name, key = "name") => list.find((each) => each[key] === name);
const unique = (items) => [...new Set(items)];
const numberOf = (text) => Number(text.replace(/^(-?)inf$/, "$1Infinity"));

/** The dataset, the metric and the region; a name that this report lacks gives way to the default. */
function choiceOf(view) {
  const dataset = named(data.datasets, view.get("dataset")) ?? named(data.datasets, data.start.dataset) ?? data.datasets[0];
  const contests = dataset?.contests ?? [];
  const wanted = [view.get("metric"), ...data.start.metrics];
  const contest = wanted.map((name) => named(contests, name, "metric")).find(Boolean) ?? contests[0];
  const measure = contest && (named(contest.measures, view.get("region"), "region") ?? contest.measures[0]);
  return { dataset, contest, measure, metric: named(data.metrics, contest?.metric) };
}

/** A method's cell in a column of the measure: its text, and its signs. */
function scoreOf({ dataset, measure, metric }, method, column) {
  const { behind } = measure.columns[column];
  const marks = behind.map((sequence) => dataset.marks[method][sequence]);
  const mark = ["failed", "not run", "n/a"].find((each) => marks.includes(each));
  const text = mark ?? measure.rows[method].split(" ")[column];
  if (Number.isNaN(numberOf(text))) return [text, ""];
  const isSparse = marks.includes("sparse") && metric.name !== data.coverage;
  return [text, (isSparse ? "†" : "") + (behind.some((sequence) => dataset.tuned[method][sequence]) ? "*" : "")];
}

function scoresSheet(choice) {
  const { dataset, contest, measure, metric } = choice;
  if (!measure) return { caption: "No scores.", corner: "Method", columns: [], rows: [], notes: dataset?.notes ?? [], remarks: [], advice: [] };
  const order = [...measure.columns.keys()].sort((a, b) => measure.columns[b].is_mean - measure.columns[a].is_mean);
  const columns = [
    { text: "Rank", numeric: true, better: "lower" },
    ...order.map((index) => ({ ...measure.columns[index], index, numeric: true, better: metric.better })),
    { text: "Time (ms)", numeric: true, better: contest.faster },
  ];
  const rows = contest.order.map((index) => {
    const scores = order.map((column) => scoreOf(choice, index, column));
    return { ...data.methods[index], index, cells: [[contest.ranks[index], ""], ...scores, [contest.ms[index], ""]] };
  });
  const label = `${metric.name}-${dataset.name}`.replace(/[^\w-]+/g, "-");
  const notes = [...dataset.notes, metric.note].filter(Boolean);
  return { label, caption: measure.caption, corner: "Method", columns, rows, notes, remarks: dataset.remarks, advice: dataset.advice };
}

/** Rows that are not methods, such as a study's, are left alone by the choice of methods. */
function isWanted(row, view) {
  const [method, picked] = [named(data.methods, row.name), view.getAll("method")];
  const isChosen = !method || ((!picked.length || picked.includes(row.name)) && [null, method.family].includes(view.get("family")));
  const plain = (text) => text.toLowerCase().replaceAll("–", "-");
  return isChosen && [row.text, row.title].some((text) => plain(text).includes(plain(view.get("filter") ?? "")));
}

/** By value where a column has numbers, even as the start of a text such as "7.8–9.1". Cells without one come last. */
function sorted(rows, place, isFalling) {
  const textOf = (row) => (place < 0 ? row.title : row.cells[place][0]);
  const valueOf = (row) => parseFloat(textOf(row).replace("−", "-").replace(/^(-?)inf$/, "$1Infinity"));
  const hasValues = place >= 0 && rows.some((row) => !Number.isNaN(valueOf(row)));
  return [...rows].sort((one, other) => {
    const [a, b] = hasValues ? [valueOf(one), valueOf(other)] : [NaN, NaN];
    if (Number.isNaN(a) !== Number.isNaN(b)) return Number.isNaN(a) - Number.isNaN(b);
    return ((a > b) - (a < b) || textOf(one).localeCompare(textOf(other), "en", { numeric: true })) * (isFalling ? -1 : 1);
  });
}

/** For each cell, 1 if it is the best of those shown, 2 if second, else 0. Values that print alike are tied. */
function placesOf(rows, columns) {
  const value = ([text, signs]) => (signs.includes("†") ? NaN : numberOf(text));
  const podiums = columns.map(({ better }, place) => {
    const values = unique(rows.map((row) => value(row.cells[place]))).filter((each) => !Number.isNaN(each));
    return better && values.length > 1 ? values.sort((a, b) => (better === "higher" ? b - a : a - b)).slice(0, 2) : [];
  });
  return rows.map((row) => row.cells.map((cell, place) => podiums[place].indexOf(value(cell)) + 1));
}

/** What is on screen, and so what is copied. Column 0 of `sort` is the rows' names. */
function sheetOf(view) {
  const written = named(data.tables, view.get("table"));
  const whole = written ?? scoresSheet(choiceOf(view));
  const by = view.has("sort") ? [whole.corner || "row", ...whole.columns.map(({ text }) => text)].indexOf(view.get("sort")) : -1;
  let rows = whole.rows.filter((row) => isWanted(row, view));
  if (by >= 0) rows = sorted(rows, by - 1, view.has("falling"));
  const isWhole = by < 0 && rows.length === whole.rows.length;
  const places = placesOf(rows, whole.columns);
  rows = rows.map((row, index) => ({ ...row, places: places[index], group: by < 0 ? row.group : "" }));
  const used = rows.flatMap((row) => row.cells.flatMap(([text, signs]) => [text, ...signs]));
  const signs = { sparse: "†", tuned: "*" };
  const isUsed = (mark) => used.includes(signs[mark] ?? mark);
  const marks = Object.entries(data.notes).filter(([mark]) => isUsed(mark));
  const others = whole.notes.filter((note) => !Object.values(data.notes).includes(note) && rows.some((row) => concerns(note, row)));
  const notes = [...marks.map(([, note]) => note).filter((note) => !written || whole.notes.includes(note)), ...others];
  const remarks = whole.remarks.map(([remark, names]) => [remark, rows.filter((row) => names.includes(row.name))]).filter(([, own]) => own.length);
  return { ...whole, rows, notes, remarks, by, source: isWhole && whole.source };
}

/** The note on borrowed rows is for those that bear its sign. */
const concerns = (note, row) => !note.startsWith(data.borrowed) || row.text.includes(data.borrowed);

/** The notes, and then the remarks with their rows, in a format that writes text and names rows in this way. */
function notesOf(sheet, code, nameOf) {
  return [...sheet.notes.map(code), ...sheet.remarks.map(([remark, rows]) => `${code(remark)}: ${rows.map(nameOf).join(", ")}.`)];
}
