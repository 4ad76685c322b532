// Keeps what the user has chosen, asks Python what follows from it, and shows that.

const EXAMPLES = "Examples";
const TABLE = "Table";
const TYPING_PAUSE = 350; // milliseconds after a key, before the table is read again
const OTHER_FILES = { template: "Template", report: "Last report" };

const contents = JSON.parse(byId("contents").text);
const python = new Python(showWork);

let edits = { inputs: {} }; // as Python's `Edits` has them
let early = { inputs: {} }; // those made before the table that they are meant for has been read
let view = contents.view;
let results = null; // the edits that they came from, the names of their sheets, and each sheet seen so far
let tab = EXAMPLES;
let opening = Promise.resolve();
let said = ""; // stands in the footer while nothing runs
let busySince = null;
let typingTimer;
const units = new Map(); // of each input, as the table last gave it, with the roles at that time
let unfinished = 0; // of the things that the user has asked for
let wanted = 0; // counts the changes, so that a reply to an earlier one is dropped
let viewed = 0; // the change that was last answered

const nameOf = (path) => path.split("/").pop();

// ---- Showing

function showWork() {
  const job = python.jobs.find((each) => each.step);
  const starting = !python.ready && !python.broken;
  if (python.broken) showText(byId("error"), python.broken.message);
  let text = job ? job.step : said || (python.broken ? "" : "Ready.");
  if (starting) text = `${job ? "" : said} xldeg is starting. You can go on meanwhile.`;
  if (byId("status").textContent !== text) byId("status").textContent = text;
  byId("bar").hidden = !job && !starting;
  if (job?.fraction) byId("bar").value = job.fraction;
  else byId("bar").removeAttribute("value");
  if (!job && document.activeElement === byId("cancel")) byId("run").focus();
  byId("cancel").hidden = !job;
  busySince = job ? (busySince ?? Date.now()) : null;
  byId("elapsed").textContent = job ? `${Math.floor((Date.now() - busySince) / 1000)} s` : "";
  document.body.dataset.busy = starting || python.jobs.length > 0 || unfinished > 0 || viewed !== wanted;
}

function typedIn(field) {
  return (field.setting ? edits[field.setting] : edits.inputs[field.name]) ?? field.value;
}

// A field's value is left out of what is compared, since it changes as the user types.
function showFields(container, groups) {
  const described = groups.map(({ title, fields }) => [title, fields.map(({ value, ...rest }) => rest)]);
  redraw(container, described, () =>
    groups.map(({ title, fields }) => [
      title && element("h3", {}, title),
      ...fields.map((field) => fieldElement(field, typedIn, enter)),
    ]),
  );
  for (const field of groups.flatMap((group) => group.fields)) {
    if (byId(fieldId(field)).value !== typedIn(field)) byId(fieldId(field)).value = typedIn(field);
  }
}

function showForm() {
  const { form } = view;
  redraw(byId("given"), [edits.file, edits.template, edits.report], () => [
    edits.file && element("li", {}, element("b", {}, nameOf(edits.file))),
    ...Object.entries(OTHER_FILES).map(([purpose, label]) => {
      const click = () => change({ [purpose]: "" });
      const remove = element("button", { type: "button", class: "link", click }, "Remove");
      return edits[purpose] && element("li", {}, `${label}: ${nameOf(edits[purpose])}`, remove);
    }),
  ]);
  redraw(byId("source"), [edits.file, form.sources], () => {
    const choose = (event) => showStudy({ file: edits.file, source: Number(event.target.value), inputs: {} });
    const list = element("select", { id: "which", change: choose });
    list.append(...options(form.sources.map((label, index) => [index, label]), edits.source ?? 0));
    const label = element("label", { for: "which" }, form.source_label);
    return form.sources.length > 1 && element("div", { class: "field" }, label, list);
  });
  redraw(byId("kind"), form.kinds, options);
  byId("kind").value = edits.kind || form.kind;
  redraw(byId("tasks"), form.tasks, (tasks) =>
    tasks.map(({ name, label, tip }) => {
      const choose = () => change({ task: name });
      const button = element("input", { type: "radio", name: "task", id: `task-${name}`, change: choose });
      return element("label", { title: tip }, button, label);
    }),
  );
  const task = [edits.task, form.task].map((name) => form.tasks.find((each) => each.name === name)).find(Boolean);
  byId(`task-${task.name}`).checked = true;
  byId("tip").textContent = task.tip;
  showFields(byId("fields"), [{ fields: form.fields }]);
  showFields(byId("more-fields"), byId("more").open ? form.more : []);
  const set = form.more.flatMap((group) => group.fields).filter((field) => typedIn(field) && isEdited(field));
  byId("more-count").textContent = set.length ? `(${set.length} changed)` : "";
  showText(byId("template-remark"), form.template_remark);
}

function isEdited(field) {
  return field.setting ? true : field.name in edits.inputs;
}

function showTable() {
  const table = view.table ?? { answers: [], warnings: [] };
  redraw(byId("understood"), [table.summary, table.problem, table.answers, table.warnings], () => [
    table.summary && element("h2", {}, table.summary),
    table.problem && element("p", { class: "problem", role: "alert" }, table.problem),
    table.answers.length > 0 &&
      element(
        "div",
        { class: "answers" },
        table.answers.map(({ label, answer }) => {
          const click = () => change({ answers: [...(edits.answers ?? []), answer] });
          return element("button", { type: "button", click }, label);
        }),
      ),
    ...table.warnings.map((text) => element("p", { class: "warning" }, text)),
  ]);
  byId("chart").hidden = !table.chart;
  const chosen = Boolean(edits.roles && Object.keys(edits.roles).length) || Boolean(edits.answers?.length);
  redraw(byId("grid"), [table.grid, chosen], ([grid]) => {
    if (!grid) return [];
    // Once one role is changed, the others that are on show are meant too.
    const setRole = (key, role) => {
      const roles = { ...grid.mapping, ...edits.roles };
      const holders = Object.keys(roles).filter((each) => roles[each] === role);
      if (grid.single_roles.includes(role) && holders.length === 1) roles[holders[0]] = "other";
      change({ roles: { ...roles, [key]: role } });
    };
    const click = () => change({ roles: {}, answers: [] });
    const again = element("button", { type: "button", class: "link", click }, "Let xldeg propose the roles again");
    const hint = `The list above each column says what it is. Change any that is wrong. ${grid.note}`;
    return [element("p", { class: "help" }, hint, chosen && again), gridElement(grid, grid.mapping, setRole)];
  });
}

function showTabs() {
  const names = [EXAMPLES, ...(view.table ? [TABLE] : []), ...(results?.sheets ?? [])];
  if (!names.includes(tab)) tab = view.table ? TABLE : EXAMPLES;
  redraw(byId("tabs"), [names, tab], () =>
    names.map((name) => {
      const attributes = { type: "button", id: `tab-${name}`, "aria-current": name === tab && "page" };
      return element("button", { ...attributes, click: () => attempt(() => openTab(name)) }, name);
    }),
  );
  const isResult = tab !== EXAMPLES && tab !== TABLE;
  const isStale = isResult && !isCurrent(results.edits);
  byId("welcome").hidden = tab !== EXAMPLES;
  byId("table").hidden = tab !== TABLE;
  byId("results").hidden = !isResult;
  byId("results").classList.toggle("stale", isStale);
  byId("stale").hidden = !isStale;
  redraw(byId("results"), isResult ? results.seen.get(tab) : [], (parts) => {
    byId("results").scrollTop = 0;
    return parts.map(partElements);
  });
}

function show() {
  showForm();
  showTable();
  showTabs();
}

function showError(fault) {
  if (fault instanceof Cancelled) {
    said = "Cancelled.";
    return;
  }
  if (view.table?.problem) {
    tab = TABLE;
    showTabs();
  }
  const repeated = tab === TABLE && view.table?.problem === fault.message;
  showText(byId("error"), repeated ? "There is no result until this is put right:" : fault.message);
  const labelOf = (field) => field.label.split(" (")[0].toLowerCase();
  const named = view.form.fields.find((field) => fault.message.toLowerCase().startsWith(labelOf(field)));
  if (named) {
    byId(fieldId(named)).setAttribute("aria-invalid", "true");
    byId(fieldId(named)).focus();
  }
}

function clearMessages() {
  said = "";
  showText(byId("error"), "");
  for (const field of document.querySelectorAll("[aria-invalid]")) field.removeAttribute("aria-invalid");
}

// ---- Asking Python

// The template shapes only the file that is downloaded.
function isCurrent(earlier) {
  const spelled = ({ template, ...rest }) => JSON.stringify(rest);
  return spelled(earlier) === spelled(edits);
}

async function attempt(work) {
  clearMessages();
  unfinished++;
  showWork();
  try {
    await work();
  } catch (fault) {
    showError(fault);
  }
  unfinished--;
  showWork();
}

async function refresh() {
  clearTimeout(typingTimer);
  const [number, asked] = [++wanted, edits];
  try {
    const reply = await python.ask("view", asked, "", edits.file && !view.table ? "Reading the table" : "");
    if (number !== wanted) return;
    [view, viewed] = [reply, number];
    show();
    if (clearInputsInOtherUnits()) return;
    document.querySelector("#grid .marked")?.scrollIntoView({ block: "nearest", inline: "nearest" });
    if (view.table?.chart) await drawChart(asked, number);
  } catch (fault) {
    if (number !== wanted) return;
    viewed = number;
    showError(fault);
  }
  showWork();
}

// A period that was typed in km must not be read as days, once another column is the time.
function clearInputsInOtherUnits() {
  const roles = JSON.stringify([edits.roles, edits.answers]);
  const fields = [view.form.fields, ...view.form.more.map((group) => group.fields)].flat();
  const changed = [];
  for (const field of fields.filter((each) => each.unit)) {
    const before = units.get(field.name);
    if (typedIn(field) && before && before.roles !== roles && before.unit !== field.unit) changed.push(field);
    units.set(field.name, { unit: field.unit, roles });
  }
  if (!changed.length) return false;
  change({ inputs: Object.fromEntries(changed.map((field) => [field.name, ""])) });
  const labels = changed.map((field) => field.label).join(", ");
  showText(byId("error"), `The unit has changed, so these were cleared. Fill them in again: ${labels}.`);
  return true;
}

async function drawChart(asked, number) {
  const chart = byId("chart");
  chart.classList.add("waiting");
  const { caption, picture } = await python.ask("chart", asked);
  if (number !== wanted) return;
  chart.classList.remove("waiting");
  chart.querySelector("figcaption").textContent = caption;
  Object.assign(chart.querySelector("img"), { src: picture, alt: caption });
}

function change(patch, delay = 0) {
  const patched = (before) => ({ ...before, ...patch, inputs: { ...before.inputs, ...patch.inputs } });
  [edits, early] = [patched(edits), patched(early)];
  clearMessages();
  showTabs();
  wanted++;
  clearTimeout(typingTimer);
  if (delay) typingTimer = setTimeout(refresh, delay);
  else refresh();
  showWork();
}

function enter(field, text) {
  change(field.setting ? { [field.setting]: text } : { inputs: { [field.name]: text } }, TYPING_PAUSE);
}

// Nothing of the study before it is kept but the template: a limit that was left over would give wrong lives.
function showStudy(fresh) {
  edits = { template: edits.template, ...fresh };
  results = null;
  units.clear();
  view = { ...view, table: null };
  byId("chart").querySelector("img").removeAttribute("src");
  byId("chart").querySelector("figcaption").textContent = "Drawing the chart";
  show();
  tab = TABLE;
  refresh();
}

let filesGiven = 0;

function openFiles(files) {
  if (edits.file) early = { inputs: {} };
  const before = opening;
  opening = (async () => {
    await before.catch(() => {});
    const found = {};
    for (const file of files) {
      const path = `/files/${++filesGiven}/${file.name}`;
      python.files.set(path, new Uint8Array(await file.arrayBuffer()));
      const { purpose } = await python.ask("identify", {}, path, `Reading ${file.name}`);
      if (found[purpose]) throw new Error(`More than one ${purpose} was given. Give one at a time.`);
      found[purpose] = path;
    }
    const { table, ...others } = found;
    if (table) {
      const { roles, answers, ...meant } = early;
      // A file that was refused, and comes again under its name, has been corrected and keeps its inputs.
      const isSame = nameOf(table) === nameOf(edits.file ?? "");
      const kept = isSame && view.table?.problem ? { ...edits, roles: null, answers: [] } : { inputs: {} };
      showStudy({ ...kept, ...meant, ...others, inputs: { ...kept.inputs, ...meant.inputs }, file: table });
    } else {
      change(others);
      said = `${files[0].name} is used as the ${OTHER_FILES[Object.keys(others)[0]].toLowerCase()}.`;
    }
    for (const path of python.files.keys()) {
      if (![edits.file, edits.template, edits.report].includes(path)) python.files.delete(path);
    }
  })();
  watchOpening();
}

function openExample(name) {
  opening = python
    .ask("example", {}, name, "Opening the example")
    .then(({ path }) => showStudy({ file: path, inputs: {} }));
  watchOpening();
}

// A task that was asked for meanwhile fails with it, and does not run on the table before.
function watchOpening() {
  const watched = opening;
  attempt(() => watched).then(() => {
    if (opening === watched) opening = Promise.resolve();
  });
}

// What is on show is first brought up to date, so that it is what the result rests on.
async function currentEdits() {
  await opening;
  if (viewed !== wanted) refresh();
  return edits;
}

async function showResults(asked) {
  if (!results || results.edits !== asked) {
    const { sheets, sheet, parts } = await python.ask("results", asked, "", "Working");
    if (asked.file !== edits.file || asked.source !== edits.source) return;
    results = { edits: asked, sheets, seen: new Map([[sheet, parts]]) };
    tab = sheet;
  } else if (!results.sheets.includes(tab)) {
    tab = results.sheets[0];
  }
  said = "The results are ready.";
  showTabs();
}

async function openTab(name) {
  const shown = results;
  if (shown?.sheets.includes(name) && !shown.seen.has(name)) {
    shown.seen.set(name, (await python.ask("results", shown.edits, name, "Drawing the charts")).parts);
    if (results !== shown) return;
  }
  tab = name;
  showTabs();
}

function download({ name, content, remarks = [] }) {
  const bytes = Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0));
  const type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
  element("a", { href: URL.createObjectURL(new Blob([bytes], { type })), download: name }).click();
  said = `${name} is among your downloads.`;
  showText(byId("error"), remarks.join("\n"));
}

// A second click while the first is at work would only do the same again.
function action(work) {
  let working = false;
  return async (event) => {
    event.preventDefault();
    if (working) return;
    working = true;
    await attempt(async () => work(await currentEdits()));
    working = false;
  };
}

// ---- Listening

function openPasted(text) {
  openFiles([new File([text], contents.pasted)]);
}

byId("form").onsubmit = action(showResults);
byId("download").onclick = action(async (asked) => {
  await showResults(asked);
  download(await python.ask("report", asked, "", "Writing the report"));
});
byId("save").onclick = action(async (asked) => {
  download(await python.ask("save", asked, "", "Saving the study"));
  said += " Next month, add the readings to its sheet Data, and drop it here.";
});
byId("cancel").onclick = () => {
  python.cancel();
  if (view.table) refresh(); // which may have been waiting behind the run
};
byId("choose").onclick = byId("add").onclick = () => byId("file").click();
byId("file").onchange = ({ target }) => {
  if (target.files.length) openFiles([...target.files]);
  target.value = ""; // so that the same file can be chosen again, once it is corrected
};
byId("kind").onchange = ({ target }) => change({ kind: target.value, roles: null, answers: [] });
byId("more").ontoggle = showForm;
byId("paste").oninput = ({ target }) => {
  if (!target.value.includes("\n")) return;
  openPasted(target.value);
  target.value = "";
};
document.onpaste = (event) => {
  const text = event.clipboardData.getData("text/plain");
  if (event.target.closest("input[type=text]") || !text.trim().includes("\n")) return;
  event.preventDefault();
  openPasted(text);
};
document.ondragover = (event) => {
  event.preventDefault();
  document.body.classList.add("dropping");
};
document.ondragleave = () => document.body.classList.remove("dropping");
document.ondrop = (event) => {
  event.preventDefault();
  document.body.classList.remove("dropping");
  if (event.dataTransfer.files.length) openFiles([...event.dataTransfer.files]);
};
byId("show-about").onclick = () => {
  byId("licences").textContent = contents.licences;
  byId("about").showModal();
};
byId("examples").append(
  ...contents.examples.map(({ name, title, task }) =>
    element("button", { type: "button", click: () => openExample(name) }, title, element("small", {}, task)),
  ),
);

show();
python.start();
setInterval(showWork, 1000);
// While the user finds a table, what results need is loaded. A table that is there already goes first.
(function prepareWhenIdle() {
  if (python.ready && !python.jobs.length) python.ask("prepare", {}).catch(() => {});
  else if (!python.broken) setTimeout(prepareWhenIdle, 300);
})();
