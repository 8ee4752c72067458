// The dialogs: a sequence's pictures, the sequences behind a mean, and a figure.
const held = data.held && new Set(data.held);
const isHeld = (file) => !held || held.has(file); // the copy that is passed on may lack some files

/** What the scores on screen measure. */
const measured = ({ metric, region }) => metric.label + (region === "all" ? "" : ` in the region ${region}`);

/** The places of the columns that have one sequence each, by its name. */
const columnsOf = ({ table }) => new Map([...(table?.columns.entries() ?? [])].flatMap(([place, { behind }]) => (behind?.[2].length === 1 ? [[behind[2][0][1], place]] : [])));
const scoreOf = ({ table }, method, place) => named(table?.rows ?? [], method.name)?.cells[place];

function showDialog(id, isOpen) {
  if (isOpen && !byId(id).open) byId(id).showModal();
  if (!isOpen && byId(id).open) byId(id).close();
}

function sidesOf(view, { table }) {
  const left = named(data.methods, view.get("left")) ?? data.methods[0];
  const best = table?.rows.find((row) => row.name !== left.name)?.name;
  return [left, named(data.methods, view.get("right")) ?? named(data.methods, best) ?? left];
}

function errorBar(most) {
  const ticks = [0, most / 2, `${most} px or more`].map((text) => element("span", {}, `${text}`));
  return element("div", { className: "bar" }, element("i", {}), element("div", {}, ...ticks), "Endpoint error. White: the true flow is unknown, or the method declined.");
}

function flowKey(rim) {
  const text = `Hue is direction, and saturation length: the rim is ${rim.toPrecision(3)} px. White: no motion. Darkened: beyond the rim. Black: unknown.`;
  return element("div", { className: "key" }, element("img", { src: "pictures/wheel.png", alt: "The colour wheel" }), text);
}

/** For each kind of picture, the two that a flip changes between, as [file, caption]. */
function shotsOf(view, choice, sequence, shots) {
  const file = (name) => shots && name && `pictures/${shots.folder}/${name}.jpg`;
  const pairs = new Map(choice.dataset.sequences).get(sequence);
  const sides = sidesOf(view, choice).map((method) => {
    const key = new Map(shots?.methods).get(method.name);
    const trouble = choice.dataset.trouble.find((each) => each[0] === sequence && each[1] === method.name)?.[2];
    const score = scoreOf(choice, method, columnsOf(choice).get(sequence));
    const text = trouble ?? (score ? `${measured(choice)} ${score}${pairs > 1 ? `, the mean of ${pairs} pairs` : ""}` : "");
    return { key, name: method.title, text };
  });
  const kinds = {
    frame: [[file("first"), "First frame"], [file("second"), "Second frame"]],
    flow: sides.map(({ key, name, text }) => [file(key), `${name}: ${text || "flow"}`]),
  };
  if (!shots?.scales.error) return kinds;
  const error = sides.map(({ key, name }) => [file(key && `${key}-error`), `${name}: endpoint error`]);
  return { ...kinds, error, truth: [[file("truth"), "True flow"], kinds.flow[0]] };
}

function drawViewer(view, choice) {
  const sequence = view.get("sequence");
  if (!new Map(choice.dataset?.sequences).has(sequence)) return showDialog("viewer", false);
  const pictured = new Map(choice.dataset.pictures.filter(([, { folder }]) => isHeld(`pictures/${folder}/scales.json`)));
  const { scales } = pictured.get(sequence) ?? {};
  const kinds = shotsOf(view, choice, sequence, pictured.get(sequence));
  const big = Object.keys(kinds).find((kind) => kind === view.get("big"));
  offer("sequence", unique([...pictured.keys(), sequence]).map((name) => [name]), sequence);
  sidesOf(view, choice).forEach((method, side) => offer(["left", "right"][side], data.methods.map((each) => [each.name, bothNames(each), each.family]), method.name));
  const shot = (kind, side) => {
    const [src, caption] = kinds[kind][side];
    const onclick = () => (big ? flip() : go({ big: kind, flip: side ? 1 : null }));
    const picture = src ? [element("button", { type: "button", onclick, tabIndex: big ? -1 : 0 }, element("img", { src, alt: caption }))] : [];
    return element("figure", {}, ...picture, element("figcaption", {}, caption));
  };
  const pair = (kind) => [shot(kind, 0), shot(kind, 1)];
  const key = (kind) => (!scales || kind === "frame" ? [] : [kind === "error" ? errorBar(scales.error) : flowKey(scales.flow)]);
  const all = () => [...pair("frame"), ...(kinds.truth ? [shot("truth", 0)] : []), ...key("flow"), ...pair("flow"), ...(kinds.error ? [...pair("error"), ...key("error")] : [])];
  byId("shots").className = big ? "big" : kinds.truth ? "" : "without-truth";
  byId("shots").replaceChildren(...(big ? [shot(big, Number(view.has("flip"))), ...key(big)] : all()));
  byId("flip").textContent = big === "frame" ? "Flip the frames" : big === "truth" ? "Flip truth and flow" : "Flip the methods";
  byId("all-shots").hidden = !big;
  const hints = [
    scales ? "The pictures show the first pair. Click one to enlarge it, and again to flip it with its partner." : "This sequence has no pictures here; the menu offers those that do.",
    (choice.region ?? "all") === "all" ? "" : `The scores count only the region ${choice.region}, but the pictures show the whole frame.`,
    ...Object.values(data.marks).filter((note) => "*†".includes(note[0]) && kinds.flow.some(([, caption]) => caption.includes(note[0]))),
  ];
  byId("viewer-hint").textContent = hints.join(" ");
  showDialog("viewer", true);
  if (!byId("viewer").contains(document.activeElement) || document.activeElement.hidden) byId("flip").focus();
}

function flip() {
  const view = parse(location.hash);
  go(view.has("big") ? { flip: view.has("flip") ? null : 1 } : { big: "flow" }, { replace: view.has("big") });
}

function drawMean(view, choice) {
  if (!view.has("mean") || view.has("sequence") || !choice.table) return showDialog("behind", false);
  const sides = unique(sidesOf(view, choice));
  const sequences = new Map([...columnsOf(choice)].map(([name, place]) => [place, name]));
  const lines = choice.table.columns.flatMap(({ text, behind }, place) => {
    const sequence = sequences.get(place);
    const head = sequence ? element("a", { href: addressWith({ sequence }) }, sequence) : text;
    return behind ? [element("tr", {}, element("th", {}, head), ...sides.map((method) => element("td", {}, scoreOf(choice, method, place) ?? "–")))] : [];
  });
  byId("behind-title").textContent = `${measured(choice)} on each sequence of ${choice.dataset.title}`;
  byId("behind-table").replaceChildren(element("thead", {}, element("tr", {}, ...["Sequence", ...sides.map(bothNames)].map((text) => element("th", {}, text)))), element("tbody", {}, ...lines));
  showDialog("behind", true);
}

function drawFigure(view) {
  const figure = named(data.figures, view.get("figure"));
  if (figure) {
    const file = (suffix) => `figures/${figure.label}.${suffix}`;
    const links = ["pdf", "png"].filter((suffix) => isHeld(file(suffix))).flatMap((suffix) => [" ", element("a", { href: file(suffix) }, suffix.toUpperCase())]);
    const caption = element("figcaption", {}, figure.caption, ...links);
    byId("figure-body").replaceChildren(element("img", { src: file("png"), alt: figure.name }), caption, termsIn(figure.caption));
  }
  showDialog("figure", Boolean(figure));
}

for (const id of ["sequence", "left", "right"]) byId(id).onchange = () => go({ [id]: byId(id).value });
byId("flip").onclick = flip;
byId("all-shots").onclick = () => go({ big: null, flip: null });
for (const dialog of document.querySelectorAll("dialog")) {
  dialog.querySelector(".close").onclick = () => go(closed);
  dialog.oncancel = (event) => {
    event.preventDefault();
    go(closed);
  };
}
