// Accuracy against time. Every point is a link to its method's page, and is named on hover or focus.
const COLOURS = ["#555555", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c564b", "#7b3fbf", "#999933"];
const SHAPES = ["●", "■", "▲", "◆"];
const FAMILIES = unique(data.methods.map(({ family }) => family));
const MARGIN = { left: 52, right: 14, top: 26, bottom: 44 };

function drawn(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function markOf(family) {
  const index = FAMILIES.indexOf(family);
  return { colour: COLOURS[index % COLOURS.length], shape: SHAPES[index % SHAPES.length] };
}

/** An axis over these values, between two places on screen: where a value lies, and round values to mark. */
function axisOf(values, from, to, isLog) {
  const scaled = (value) => (isLog ? Math.log10(value) : value);
  const [least, most] = [Math.min(...values.map(scaled)), Math.max(...values.map(scaled))];
  const spare = (most - least) * 0.06 || 0.5;
  const [low, high] = [least - spare, most + spare];
  const step = [1, 2, 5, 10].map((each) => each * 10 ** Math.floor(Math.log10((high - low) / 6))).find((each) => (high - low) / each <= 6);
  const multiples = Math.abs(to - from) / (high - low) > 130 ? [1, 2, 5] : [1];
  const ticks = isLog
    ? Array.from({ length: Math.ceil(high - low) + 1 }, (_, index) => multiples.map((each) => each * 10 ** (Math.floor(low) + index))).flat()
    : Array.from({ length: 8 }, (_, index) => (Math.floor(low / step) + index) * step);
  return {
    at: (value) => from + ((scaled(value) - low) / (high - low)) * (to - from),
    ticks: ticks.filter((each) => low <= scaled(each) && scaled(each) <= high).map((each) => Number(each.toPrecision(6))),
  };
}

function drawScatter(view) {
  const track = named(data.tracks, view.get("track")) ?? data.tracks[0];
  const width = byId("scatter").clientWidth;
  if (!track || !width || byId("scatter").dataset.drawn === `${width} ${track.name}`) return;
  byId("scatter").dataset.drawn = `${width} ${track.name}`;
  const metric = named(data.metrics, track.metric);
  const height = Math.max(Math.min(width / 2, 520), 340);
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const [times, values] = ["ms", "value"].map((key) => track.points.map((point) => point[key]));
  const x = axisOf(times, MARGIN.left, right, true);
  const y = axisOf(values, bottom - 12, MARGIN.top, Math.min(...values) > 0 && Math.max(...values) > 10 * Math.min(...values));
  const points = track.points.map((point) => ({ ...point, ...named(data.methods, point.name), x: x.at(point.ms), y: y.at(point.value) }));
  const frontier = points.filter((point) => point.frontier);
  const grid = [
    ...x.ticks.flatMap((tick) => [drawn("path", { class: "grid", d: `M${x.at(tick)} ${MARGIN.top}V${bottom}` }), drawn("text", { x: x.at(tick), y: bottom + 16, "text-anchor": "middle" }, tick)]),
    ...y.ticks.flatMap((tick) => [drawn("path", { class: "grid", d: `M${MARGIN.left} ${y.at(tick)}H${right}` }), drawn("text", { x: MARGIN.left - 6, y: y.at(tick) + 4, "text-anchor": "end" }, tick)]),
    drawn("text", { x: width / 2, y: height - 6, "text-anchor": "middle" }, "Time for a pair of frames (ms)"),
    drawn("text", { x: 0, y: 14 }, `${metric.label}; ${metric.better} is better`),
    drawn("path", { class: "frontier", d: frontier.map((point, index) => (index ? `H${point.x}V${point.y}` : `M${point.x} ${point.y}`)).join("") }),
  ];
  const links = points.map((point, index) => {
    const { colour, shape } = markOf(point.family);
    const link = element("a", { href: aboutAddress(point.name), className: "point", tabIndex: index ? -1 : 0, ariaLabel: point.title }, shape);
    Object.assign(link.style, { left: `${point.x}px`, top: `${point.y}px`, color: colour });
    link.onfocus = () => name(index);
    link.onkeydown = (event) => {
      const next = { ArrowLeft: index - 1, ArrowUp: index - 1, ArrowRight: index + 1, ArrowDown: index + 1, Home: 0, End: points.length - 1 }[event.key];
      if (next === undefined || event.altKey || event.metaKey) return;
      event.preventDefault();
      links[next]?.focus();
    };
    return link;
  });
  const tip = element("span", { className: "tip", hidden: true });
  const starred = (point) => point.title + (point.is_tuned ? "*" : "");
  const put = (label, point, isBelow) => {
    label.style.left = `${Math.max(Math.min(point.x - label.offsetWidth / 2, width - label.offsetWidth), 0)}px`;
    label.style.top = `${isBelow ? point.y + 7 : point.y - label.offsetHeight - 9}px`;
  };
  function name(index) {
    const point = points[index];
    links.forEach((link, each) => (link.tabIndex = each === index ? 0 : -1));
    links.forEach((link, each) => link.classList.toggle("named", each === index));
    Object.assign(tip, { hidden: false, textContent: starred(point) });
    tip.style.left = 0; // where it has the room to take its full width
    put(tip, point, false);
    byId("point").replaceChildren(...methodName(point), `: place ${point.place}, ${metric.label} ${point.figure}${point.is_tuned ? "*" : ""}, ${point.time}. ${point.summary.replaceAll("`", "")}`);
  }
  byId("scatter").replaceChildren(drawn("svg", { width, height, "aria-hidden": true }, ...grid), ...links, tip);
  // Points overlap, so the pointer is given the nearest, and only the keyboard reaches a link itself.
  const nearest = (event) => {
    const box = byId("scatter").getBoundingClientRect();
    const distances = points.map((point) => Math.hypot(box.left + point.x - event.clientX, box.top + point.y - event.clientY));
    return Math.min(...distances) < 30 ? distances.indexOf(Math.min(...distances)) : -1;
  };
  let isTouch = false;
  byId("scatter").onpointermove = byId("scatter").onpointerdown = (event) => {
    isTouch = event.pointerType === "touch";
    byId("scatter").style.cursor = nearest(event) < 0 ? "" : "pointer";
    if (nearest(event) >= 0) name(nearest(event));
  };
  byId("scatter").onclick = (event) => event.target.tagName !== "A" && !isTouch && links[nearest(event)]?.click();
  // The frontier keeps its names, as far as they cover no other point or name.
  const taken = links.map((link) => link.getBoundingClientRect());
  for (const point of [...frontier].reverse()) {
    const label = byId("scatter").appendChild(element("span", { className: "label", ariaHidden: true }, starred(point)));
    put(label, point, metric.better !== "higher");
    const box = label.getBoundingClientRect();
    if (taken.some((other) => other.left < box.right && box.left < other.right && other.top + 2 < box.bottom && box.top < other.bottom - 2)) label.remove();
    else taken.push(box);
  }
  offer("track", data.tracks.map(({ name, title }) => [name, title]), track.name);
  byId("point").replaceChildren();
  byId("doubts").textContent = track.doubts.join(" ");
  const families = FAMILIES.filter((family) => points.some((point) => point.family === family));
  const entry = (family) => element("span", {}, element("span", { style: `color: ${markOf(family).colour}` }, markOf(family).shape), ` ${family}`);
  byId("families").replaceChildren(...families.map(entry));
}

byId("track").onchange = () => go({ track: byId("track").value, at: "speed" });
addEventListener("resize", () => drawScatter(parse(location.hash)));
