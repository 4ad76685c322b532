// Makes elements from Python's replies. Text is only ever set as text, never parsed as HTML.

const byId = (id) => document.getElementById(id);

// An attribute that is false or null is left out, and a function listens for the event of that name.
function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") made.addEventListener(name, value);
    else if (value !== false && value != null) made.setAttribute(name, value);
  }
  made.append(...children.flat().filter(Boolean));
  return made;
}

const drawnFrom = new WeakMap();

// Only if `data` has changed, so that typing and open lists are not disturbed. The focus is kept.
function redraw(container, data, draw) {
  const signature = JSON.stringify(data);
  if (drawnFrom.get(container) === signature) return;
  drawnFrom.set(container, signature);
  const focused = document.activeElement;
  const { selectionStart, selectionEnd } = focused;
  const scrolled = container.querySelector(".scroller")?.scrollLeft;
  container.replaceChildren(...[draw(data)].flat(2).filter(Boolean));
  if (scrolled) container.querySelector(".scroller")?.scrollTo(scrolled, 0);
  const successor = !focused.isConnected && byId(focused.id);
  if (!successor) return;
  successor.focus();
  if (selectionStart != null) successor.setSelectionRange(selectionStart, selectionEnd);
}

function showText(target, text) {
  target.textContent = text;
  target.hidden = !text;
}

function options(pairs, chosen) {
  return pairs.map(([value, label]) => element("option", { value, selected: value === chosen && "" }, label));
}

function tinted(made, tint) {
  if (tint) Object.assign(made.style, { color: `#${tint[0]}`, background: `#${tint[1]}` });
  return made;
}

function scroller(name, table) {
  return element("div", { class: "scroller", tabindex: 0, role: "group", "aria-label": name }, table);
}

const FITS_A_FIELD = 20; // letters
const fieldId = (field) => (field.setting ? `setting-${field.setting}` : `input-${field.name}`);

// `typed` gives what the user has entered in a field, and `enter` is told of each change.
function fieldElement(field, typed, enter) {
  const id = fieldId(field);
  const shared = { id, "aria-describedby": `${id}-help`, input: (event) => enter(field, event.target.value) };
  const suggested = field.choices?.length ? field.choices.map((each) => [each, each]) : null;
  const control = field.list
    ? element("select", shared, options(field.list, typed(field)))
    : element("input", {
        ...shared,
        type: "text",
        value: typed(field),
        spellcheck: "false",
        list: suggested && `${id}-choices`,
        "aria-required": field.needed && "true",
      });
  return element(
    "div",
    { class: typed(field).length > FITS_A_FIELD ? "field long" : "field" },
    element("label", { for: id }, field.label),
    control,
    suggested && element("datalist", { id: `${id}-choices` }, options(suggested)),
    element("p", { id: `${id}-help`, class: "help" }, field.help),
  );
}

function gridElement(grid, roles, setRole) {
  const heading = ({ letter, key, unused }) => {
    if (key === null) return element("th", { scope: "col", class: "unused" }, letter);
    const listed = roles[key] ? grid.roles : [["", "Choose"], ...grid.roles];
    const change = (event) => setRole(key, event.target.value);
    const list = element("select", { id: `role-${letter}`, "aria-label": `Role of column ${letter}`, change });
    list.append(...options(listed, roles[key] ?? ""));
    return element("th", { scope: "col", class: unused && "unused" }, letter, list);
  };
  const line = (row) =>
    element(
      "tr",
      { class: row.after_gap && "after-gap" },
      element("th", { scope: "row" }, String(row.number)),
      row.cells.map((text, index) => {
        const { letter, unused } = grid.columns[index];
        const marked = grid.marked.includes(letter + row.number);
        return element("td", { class: marked ? "marked" : unused && "unused" }, text);
      }),
    );
  const head = element("thead", {}, element("tr", {}, element("th"), grid.columns.map(heading)));
  return scroller("Your table", element("table", {}, head, element("tbody", {}, grid.rows.map(line))));
}

const SHORT_TEXT = 22; // letters, such as a date or a name, which is not broken across lines
const LONG_TEXT = 45;
const WIDE_TABLE = 9; // columns

function tableElement({ header, numeric, rows }, description) {
  const classOf = (text, index) => {
    if (numeric[index]) return "number short";
    return text.length <= SHORT_TEXT ? "short" : text.length > LONG_TEXT && "long";
  };
  const title = (text, index) => element("th", { scope: "col", class: numeric[index] && "number" }, text);
  const cell = ({ text, tint }, index) => tinted(element("td", { class: classOf(text, index) }, text), tint);
  const table = element(
    "table",
    { class: header.length > WIDE_TABLE && "wide" },
    element("caption", { hidden: "" }, description),
    element("thead", {}, element("tr", {}, header.map(title))),
    element("tbody", {}, rows.map((row) => element("tr", {}, row.map(cell)))),
  );
  return scroller("Table of results", table);
}

function tileElement(tile) {
  return element(
    "div",
    { class: tile.alarm ? "tile alarm" : "tile" },
    element("b", {}, tile.label),
    element("data", { value: tile.unrounded }, tile.figure),
    element("p", {}, tile.bounds),
    element("p", { class: "help" }, tile.note),
  );
}

const HEADING_TAGS = { study: "h2", title: "h2", heading: "h3" };

// One part of a sheet of the report.
function partElements(part) {
  if (part.tiles) return element("div", { class: "tiles" }, part.tiles.map(tileElement));
  if (part.checks) {
    const checks = part.checks.map(({ text, tint }) => tinted(element("p", {}, text), tint));
    return element("div", { class: "checks" }, checks);
  }
  if (part.table) return tableElement(part.table, part.description);
  if (part.picture) return element("img", { src: part.picture, alt: part.description });
  return part.paragraphs.map((text) => element(HEADING_TAGS[part.style] ?? "p", { class: part.style }, text));
}
