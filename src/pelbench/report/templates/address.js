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
  return new URLSearchParams(text && !text.includes("=") ? { at: text } : [...new URLSearchParams(text)].filter(([, value]) => value));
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

const keepScroll = () => history.replaceState({ scroll: scrollY }, "");
let isTyping = false; // whether the last step was a letter in the name filter

function go(changes, { replace = false } = {}) {
  const address = addressWith(changes);
  isTyping = false;
  if (!replace) keepScroll();
  if (address !== location.hash) history[replace ? "replaceState" : "pushState"](null, "", address);
  draw();
}

/** Fill a menu from [value, label, group] lists. */
function offer(id, choices, chosen) {
  const options = (group) => choices.filter((each) => each[2] === group).map(([value, label]) => new Option(label ?? value, value));
  const groups = unique(choices.map((each) => each[2]));
  byId(id).replaceChildren(...groups.flatMap((label) => (label ? element("optgroup", { label }, ...options(label)) : options(label))));
  byId(id).value = chosen ?? "";
}

const aboutAddress = (name) => `#${new URLSearchParams({ about: name })}`;
const bothNames = ({ name, text, title }) => (title === text ? title : `${title} (${name})`);

/** A method's label as a link to its page, with the name that commands take beside it. */
function methodName({ name, text, title }, properties = {}, label = title) {
  const link = element("a", { href: aboutAddress(name), ...properties }, label);
  return label === text ? [link] : [link, " ", element("code", {}, name)];
}
