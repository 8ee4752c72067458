// The address holds the whole view. A control changes only the address, and the page is drawn from that alone.
const byId = (id) => document.getElementById(id);
const DIALOG_KEYS = ["figure", "mean", "sequence", "left", "right", "big", "flip"];
const closed = Object.fromEntries(DIALOG_KEYS.map((key) => [key, null]));

/** Names are only ever set as text, never as HTML. */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function parse(hash) {
  const text = hash.slice(1);
  return new URLSearchParams(text && !text.includes("=") ? { at: text } : text);
}

/** The present address with some keys changed. Null or "" removes a key, and a list repeats it. */
function addressWith(changes) {
  const view = parse(location.hash);
  for (const [key, values] of Object.entries(changes)) {
    view.delete(key);
    for (const value of [values].flat()) if (value !== null && value !== "") view.append(key, value);
  }
  return `#${view}`;
}

function go(changes, { replace = false } = {}) {
  const address = addressWith(changes);
  if (address !== location.hash) history[replace ? "replaceState" : "pushState"](null, "", address);
  draw();
}

/** Fill a menu from [value, label] pairs. */
function offer(id, choices, chosen) {
  byId(id).replaceChildren(...choices.map(([value, label]) => new Option(label ?? value, value)));
  byId(id).value = chosen ?? "";
}
