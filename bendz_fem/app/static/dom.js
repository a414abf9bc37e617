// Elements are built here, and never from markup, so that users' text stays text.

export function byId(id) {
  return document.getElementById(id);
}

/** Return an element with some properties. A child that is a string becomes text. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function button(label, onclick, properties = {}) {
  return element("button", { type: "button", onclick, ...properties }, label);
}

export function paragraph(className, text) {
  return element("p", { className }, text);
}

/** Change text only if it differs, as a screen reader would read it out again. */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Give a select its options, and keep the choice if it is still among them. */
export function setOptions(select, values, labelOfEmpty = "") {
  const present = [...select.options].map((option) => option.value);
  if (JSON.stringify(present) === JSON.stringify(values)) return;
  const chosen = select.value;
  select.replaceChildren(...values.map((value) => new Option(value || labelOfEmpty, value)));
  if (values.includes(chosen)) select.value = chosen;
}
