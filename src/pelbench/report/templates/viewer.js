// The dialogs: a sequence's pictures, the sequences behind a mean, and a figure.
const held = data.held && new Set(data.held);
const isHeld = (file) => !held || held.has(file); // the copy that is passed on may lack some files

/** What the scores on screen measure. */
const measured = ({ metric, measure }) => metric.label + (measure.region === "all" ? "" : ` in the region ${measure.region}`);

function showDialog(id, isOpen) {
  if (isOpen && !byId(id).open) byId(id).showModal();
  if (!isOpen && byId(id).open) byId(id).close();
}

function sidesOf(view) {
  const index = (key) => data.methods.findIndex(({ name }) => name === view.get(key));
  const left = Math.max(index("left"), 0);
  const best = choiceOf(view).contest?.order.find((method) => method !== left) ?? left;
  return [left, index("right") < 0 ? best : index("right")];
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
function shotsOf(view, choice, sequence) {
  const { dataset, measure } = choice;
  const shots = dataset.pictures[sequence];
  const file = (name) => shots && name && `pictures/${shots.folder}/${name}.jpg`;
  const column = measure?.columns.findIndex((each) => !each.is_mean && each.behind[0] === sequence) ?? -1;
  const sides = sidesOf(view).map((method) => {
    const key = shots?.methods[method];
    const score = column < 0 || dataset.trouble[`${method} ${sequence}`] ? "" : `${measured(choice)} ${scoreOf(choice, method, column).join("")}`;
    const remark = dataset.trouble[`${method} ${sequence}`] ?? (key ? "" : "no picture is stored");
    return { key, name: data.methods[method].title, text: [score, remark].filter(Boolean).join("; ") };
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
  const sequence = choice.dataset?.sequences.indexOf(view.get("sequence")) ?? -1;
  if (sequence < 0) return showDialog("viewer", false);
  const { scales } = choice.dataset.pictures[sequence] ?? {};
  const kinds = shotsOf(view, choice, sequence);
  const big = Object.keys(kinds).find((kind) => kind === view.get("big"));
  offer("sequence", choice.dataset.sequences.map((name) => [name]), view.get("sequence"));
  sidesOf(view).forEach((method, side) => offer(["left", "right"][side], data.methods.map((each) => [each.name, bothNames(each), each.family]), data.methods[method].name));
  const shot = (kind, side) => {
    const [src, caption] = kinds[kind][side];
    const onclick = () => (big ? flip() : go({ big: kind, flip: side ? 1 : null }));
    if (src && !isHeld(src)) return element("figure", {}, element("p", { className: "absent" }, "Left out, to keep this copy small"), element("figcaption", {}, caption));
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
  const region = choice.measure?.region ?? "all";
  byId("region-note").textContent = region === "all" ? "" : `The scores count only the region ${region}, but the pictures show the whole frame.`;
  showDialog("viewer", true);
  if (!byId("viewer").contains(document.activeElement) || document.activeElement.hidden) byId("flip").focus();
}

function flip() {
  const view = parse(location.hash);
  go(view.has("big") ? { flip: view.has("flip") ? null : 1 } : { big: "flow" }, { replace: view.has("big") });
}

function drawMean(view, choice) {
  const columns = choice.measure?.columns ?? [];
  const mean = columns.findIndex((each) => each.is_mean && each.text === view.get("mean"));
  if (mean < 0 || view.has("sequence")) return showDialog("behind", false);
  const sides = unique(sidesOf(view));
  const line = (head, column) => element("tr", {}, element("th", {}, head), ...sides.map((method) => element("td", {}, scoreOf(choice, method, column).join(""))));
  const lines = [...columns.entries()].filter(([, each]) => !each.is_mean && columns[mean].behind.includes(each.behind[0]));
  byId("behind-title").textContent = `${measured(choice)} on each sequence of ${choice.dataset.title}`;
  byId("behind-table").replaceChildren(
    element("thead", {}, element("tr", {}, ...["Sequence", ...sides.map((method) => bothNames(data.methods[method]))].map((text) => element("th", {}, text)))),
    element("tbody", {}, line(columns[mean].text, mean), ...lines.map(([column, { text }]) => line(element("a", { href: addressWith({ sequence: text }) }, text), column))),
  );
  showDialog("behind", true);
}

function drawFigure(view) {
  const figure = named(data.figures, view.get("figure"));
  if (figure) {
    const file = (suffix) => `figures/${figure.label}.${suffix}`;
    const links = ["pdf", "png"].filter((suffix) => isHeld(file(suffix))).flatMap((suffix) => [" ", element("a", { href: file(suffix) }, suffix.toUpperCase())]);
    const caption = element("figcaption", {}, figure.caption, ...links);
    byId("figure-body").replaceChildren(element("img", { src: file(isHeld(file("png")) ? "png" : "jpg"), alt: figure.name }), caption, termsIn(figure.caption));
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
