// The only way that elements are made. Strings become text nodes, so nothing is ever markup.

export const byId = (id) => document.getElementById(id);

/** As in make("p.note", "Hello", { title: "..." }). Children that are null or false are skipped. */
export function make(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  for (const part of parts.flat()) {
    if (part instanceof Node || typeof part === "string") element.append(part);
    else if (part) Object.assign(element, part);
  }
  return element;
}

/** Replaces only the children that differ, so that a tap or the focus survives a refresh. */
export function fill(parent, children) {
  const wanted = children.filter(Boolean);
  wanted.forEach((child, place) => {
    const old = parent.children[place];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.children.length > wanted.length) parent.lastElementChild.remove();
}

/** Messages are worded for a terminal too, and put `names` between backticks. */
export const coded = (text) =>
  text.split(/`([^`]+)`/).map((piece, place) => (place % 2 ? make("code", piece) : piece));

/** Shows the text, or hides the element if there is none. */
export function say(element, text) {
  const wanted = make("p", coded(text || ""));
  if (element.textContent !== wanted.textContent) element.replaceChildren(...wanted.childNodes);
  element.hidden = !text;
}
