// Log text only ever becomes text nodes, and the page's policy forbids anything else.

const refreshEvery = 2000;
const byId = (id) => document.getElementById(id);

function el(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children.filter((child) => child != null && child !== false));
  return node;
}

const number = (n) => n.toLocaleString("en");
const sum = (list) => list.reduce((a, b) => a + b, 0);
const visible = (text) => text.replace(/[^\P{C}\n\t]|[\p{Zl}\p{Zp}]/gu, (c) => `\\u{${c.codePointAt(0).toString(16)}}`);
const pairs = (fields) => visible(Object.entries(fields).map(([name, value]) => `${name}=${value}`).join(" "));
const place = (step) => visible(step.line ? `${step.source}:${step.line}` : step.source);
const moment = (time) => (time ? new Date(time).toLocaleString("sv") : "–");
const pill = (tone, text) => el("span", `pill ${tone}`, text);
const mono = (text) => el("span", "mono", text);
const figure = (label, n, tone = "") => el("div", "figure", el("b", n ? tone : "", number(n)), el("span", "quiet", label));

function span(seconds) {
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([s]) => seconds >= 2 * s) ?? [1, "s"];
  return `${Math.max(0, Math.round(seconds / size))} ${unit}`;
}

function table(headings, rows, empty) {
  if (rows.length === 0) return el("p", "quiet", empty);
  const row = (tag, cells) => el("tr", "", ...cells.map((cell) => el(tag, "", cell)));
  return el("table", "", row("th", headings), ...rows.map((cells) => row("td", cells)));
}

// fill leaves alone what has not changed, so that selections and scrolling survive.
function fill(node, ...children) {
  const same = node.childNodes.length === children.length && children.every((child, i) => child.isEqualNode(node.childNodes[i]));
  if (!same) node.replaceChildren(...children);
}

const show = (id, ...children) => fill(byId(id), ...children);

// showEach keeps the node of each item that is still there.
function showEach(id, items, name, make) {
  const parent = byId(id);
  const old = new Map([...parent.children].map((node) => [node.dataset.name, node]));
  const nodes = items.map((item) => {
    const node = old.get(name(item)) ?? make(item);
    old.delete(name(item));
    node.dataset.name = name(item);
    return node;
  });
  for (const node of [...parent.children]) if (!nodes.includes(node)) node.remove();
  nodes.forEach((node, i) => parent.children[i] === node || parent.insertBefore(node, parent.children[i] ?? null));
  return nodes;
}

// picture is a spec's diagram in a box that the keyboard can scroll. It is only fetched once it is in view.
function picture(query, description) {
  const image = Object.assign(el("img", ""), { loading: "lazy", alt: description, src: `api/v1/diagram?${new URLSearchParams(query)}` });
  return Object.assign(el("div", "scroll picture", image), { tabIndex: 0, role: "group", ariaLabel: "Diagram" });
}

// standing draws where a key is, or where a violation happened.
function standing(of) {
  const mostExpected = 200; // which keeps the address short, and is more than a diagram shows
  const expected = of.expected.filter((event, i) => i < mostExpected || event === of.event);
  const trace = of.trace.map((step) => step.event);
  const description = `Diagram. Seen: ${trace.join(", ") || "nothing"}. Expected: ${expected.join(", ") || "nothing"}.`;
  return picture({ spec: of.spec, trace, expected, kind: of.kind ?? "" }, description);
}

function history(of, ...more) {
  const steps = of.trace.map((step) => [mono(step.event), moment(step.at), mono(place(step))]);
  return el("div", "detail", ...more, standing(of),
    of.text && el("div", "line mono", visible(of.text)),
    Object.keys(of.fields).length > 0 && el("p", "", el("span", "quiet", "Fields "), mono(pairs(of.fields))),
    steps.length > 0 && table(["Event", "Log time", "Place"], steps),
    of.recovery && recoveryDetail(of.recovery));
}

// showFolding lists items that open. One that changes stays open, and keeps the focus.
function showFolding(id, items, name, empty, summary, detail) {
  if (items.length === 0) return show(id, el("p", "quiet", empty));
  const nodes = showEach(id, items, name, () => el("details", "", el("summary", ""), el("div", "")));
  items.forEach((item, i) => {
    fill(nodes[i].firstChild, ...summary(item).filter(Boolean));
    fill(nodes[i].lastChild, detail(item));
  });
}

function showViolations(violations) {
  showFolding("violations", violations, (v) => v.id, "None since the start.",
    (v) => [
      pill(v.severity, v.kind), el("b", "", v.spec), el("span", "reason", visible(v.reason)),
      v.recovery && cleared(v.recovery), el("span", "quiet", moment(v.at)),
    ],
    (v) => history(v, v.description && el("p", "quiet", v.description)));
}

const cleared = (recovery) => pill("good", `cleared, ${lateness(recovery.late_seconds)} late`);
const lateness = (seconds) => (seconds < 1 ? `${Math.round(1000 * seconds)} ms` : span(seconds));

function recoveryDetail(r) {
  return el("div", "recovery",
    el("p", "", el("b", "good", "Cleared "), visible(r.reason), " ", el("span", "quiet", mono(place(r)), ` ${moment(r.at)}`)),
    r.text && el("div", "line mono", visible(r.text)));
}

// showRecoveries lists those whose violations are not on the page, as after a restart.
function showRecoveries(recoveries, violations) {
  const others = recoveries.filter((r) => !violations.some((v) => v.id === r.id));
  byId("recoveries-card").hidden = others.length === 0;
  showFolding("recoveries", others, (r) => r.id, "",
    (r) => [cleared(r), el("b", "", r.spec), el("span", "reason", visible(r.reason)), el("span", "quiet", moment(r.at))],
    (r) => el("div", "detail", el("div", "line mono", visible(r.text)), el("p", "quiet", mono(place(r)), " · violation ", mono(r.id))));
}

function showPending(keys) {
  // Keys that are masked alike mostly differ in when they turned pending.
  showFolding("pending", keys, (k) => JSON.stringify([k.spec, k.key, k.since]), "No key is pending.",
    (k) => [
      el("b", "", k.spec),
      el("span", "reason", mono(pairs(k.key)), " waits for ", mono(k.expected.join(", ")), " after ", mono(k.trace.at(-1).event)),
      el("span", "quiet", k.deadline ? `due ${moment(k.deadline)}` : "no deadline"),
    ],
    (k) => history(k, el("p", "quiet", `Pending since ${moment(k.since)}`)));
}

function spec(s) {
  return el("article", "card spec",
    el("div", "", el("h2", "", s.name, pill(s.severity, s.severity)), el("p", "quiet", s.description)),
    el("div", "figures"), picture({ spec: s.name, digest: s.digest }, s.expect));
}

function showOverview(status) {
  const violations = sum(status.specs.map((s) => sum(Object.values(s.violations))));
  show("totals",
    figure("lines", sum(status.sources.map((s) => s.lines))), figure("events", sum(status.specs.map((s) => s.events))),
    figure("pending keys", sum(status.specs.map((s) => s.pending))), figure("violations", violations, "error"));
  const peak = Math.max(...status.history.map((minute) => minute.count));
  byId("peak").textContent = peak ? `peak ${number(peak)} a minute` : "none";
  show("history", ...status.history.map((minute) => {
    const bar = el("div", minute.count ? "some" : "");
    bar.style.height = `${minute.count ? Math.max(8, (100 * minute.count) / peak) : 0}%`;
    bar.title = `${moment(minute.start)}: ${number(minute.count)}`;
    return bar;
  }));
  const trouble = (tone, text) => el("div", `card trouble ${tone}`, el("b", "", tone === "error" ? "Error: " : "Warning: "), visible(text));
  show("troubles", ...[
    status.trouble && trouble("error", status.trouble),
    status.reload_failed && trouble("error", "The last reload was refused, and the old configuration is running. The log says why."),
    ...status.sources.flatMap(missingPaths).map((p) => trouble("warning", `No file matches ${p.path}. Check the path, or wait for its program to write it.`)),
    ...status.notices.map((n) => trouble("warning", `${n.spec ?? n.source ?? "Riffle"}: ${n.meaning} (${n.reason}, ${number(n.count)})`)),
  ].filter(Boolean));
}

const missingPaths = (source) => (source.paths ?? []).filter((p) => p.missing);

// sourceTitle shows a source by its paths, if it has any. Its name is what the log and the metrics call it.
function sourceTitle(source) {
  if (!source.paths) return visible(source.name);
  const paths = source.paths.map((p) => el("div", "", mono(visible(p.path)), ...(p.missing ? [" ", pill("warning", "no file")] : [])));
  return el("div", "", ...paths, el("div", "quiet", visible(source.name)));
}

function showHealth(status) {
  const ago = (time) => (time ? `${span((new Date(status.now) - new Date(time)) / 1000)} ago` : "never");
  const tones = { reading: "good", starting: "info", ended: "quiet" };
  const hasNoFile = (s) => s.state === "reading" && s.paths?.every((p) => p.missing);
  const state = (s) => (hasNoFile(s) ? pill("warning", "waiting") : pill(tones[s.state] ?? "error", s.state));
  show("sources", table(["Source", "State", "Streams", "Lines", "Gaps", "Behind for", "Last line", ""], status.sources.map((s) => [
    sourceTitle(s), state(s), number(s.streams), number(s.lines), number(s.gaps),
    span(s.lag_seconds), ago(s.last_line), el("span", "error", visible(s.error ?? "")),
  ]), "None yet."));
  byId("receivers-card").hidden = status.receivers.length === 0;
  show("receivers", table(["Receiver", "State", "Waiting", "Sent", "Sent as a count", "Given up", ""], status.receivers.map((r) => [
    r.name, r.error ? pill("error", "failing") : pill("good", "ok"), number(r.waiting), number(r.sent), number(r.folded), number(r.lost),
    el("span", "error", visible(r.error ?? "")),
  ]), ""));
  const unwell = status.trouble || status.sources.some((s) => s.error || missingPaths(s).length > 0) || status.receivers.some((r) => r.error);
  setState(...(!status.ready ? ["info", "starting"] : unwell ? ["warning", "needs attention"] : ["good", "watching"]));
  byId("about").textContent = [
    `${status.command} on ${status.host}`, status.version, `started ${ago(status.started)}`,
    status.checkpoint ? `saved ${ago(status.checkpoint)}` : "no state directory",
    status.partitions && `${status.partitions.length} partitions`,
  ].filter(Boolean).join(" · ");
}

function setState(tone, text) {
  byId("state").className = `pill ${tone}`;
  byId("state").textContent = text;
}

let specs = [];

function showSpecs(status) {
  specs = status.specs;
  const cards = showEach("specs", specs, (s) => JSON.stringify([s.name, s.digest, s.severity, s.description]), spec);
  specs.forEach((s, i) => cards[i].querySelector(".figures").replaceChildren(
    figure("events", s.events), figure("pending", s.pending), figure("violations", sum(Object.values(s.violations)), "error"),
    ...(s.recoveries > 0 ? [figure("cleared", s.recoveries, "good")] : [])));
  showEach("lookup-spec", specs, (s) => s.name, (s) => new Option(s.name, s.name));
  showKeyFields();
}

function showKeyFields() {
  const chosen = specs.find((s) => s.name === byId("lookup-spec").value);
  showEach("lookup-fields", chosen?.key ?? [], (name) => name, (name) => Object.assign(el("input", ""), { placeholder: name, ariaLabel: name }));
}

async function get(path) {
  // A URL that was opened with a password in it cannot be the base of a fetch.
  const response = await fetch(new URL(`api/v1/${path}`, location.origin + location.pathname));
  const body = await response.json();
  if (!response.ok) throw new Error(body.error);
  return body;
}

// followed is the query for the key that was looked up, for as long as that is held.
let followed = null;

function lookUp(event) {
  event.preventDefault();
  followed = new URLSearchParams({ spec: byId("lookup-spec").value });
  for (const input of byId("lookup-fields").children) followed.append("key", input.value);
  showFollowed();
}

function keyDetail(k) {
  return history(k,
    el("p", "", pill(k.status === "pending" ? "warning" : "info", k.status), " Next: ", mono(k.expected.join(", ") || "nothing"),
      k.deadline && `, by ${moment(k.deadline)}`),
    ...k.frontier.map((term) => el("p", "", el("span", "quiet", "Frontier "), mono(term))));
}

async function showFollowed() {
  const query = followed;
  if (!query) return;
  try {
    const k = await get(`key?${query}`);
    if (query === followed) show("found", keyDetail(k));
  } catch (error) {
    if (query !== followed) return;
    followed = null;
    show("found", el("div", "detail quiet", error.message));
  }
}

async function refresh() {
  try {
    const [status, violations, recoveries, pending] = await Promise.all(["status", "violations", "recoveries", "pending?limit=10"].map(get));
    showOverview(status);
    showHealth(status);
    showSpecs(status);
    showViolations(violations);
    showRecoveries(recoveries, violations);
    showPending(pending);
    await showFollowed();
  } catch {
    setState("error", "cannot reach Riffle");
  }
  setTimeout(refresh, refreshEvery);
}

byId("lookup").addEventListener("submit", lookUp);
byId("lookup-spec").addEventListener("change", showKeyFields);
refresh();
