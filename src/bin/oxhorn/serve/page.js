// @ts-check
// Data reaches the page only as text nodes, never as markup.

/** @typedef {{type: string, value: any, datatype?: string, "xml:lang"?: string}} Term */
/** @typedef {{kind: string, statement: string, reason: string, place: ?string, premises: number[]}} Step */
/** @typedef {{roots: number[], steps: Step[]}} Explanation */

const MAX_ROWS = 1000;
const OPEN_LEVELS = 5;
const OPEN_STEPS = 200;

/** @type {(id: string) => HTMLElement} */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const editor = /** @type {HTMLTextAreaElement} */ (byId("question"));
/** @type {[string, string][]} */
let prefixes = [];
let asked = 0;

/** @type {(tag: string, className: string, ...children: (Node | string)[]) => HTMLElement} */
function element(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

/** @type {(path: string, parameters: Record<string, string>) => Promise<any>} */
async function post(path, parameters) {
  const response = await fetch(`page/${path}`, { method: "POST", body: new URLSearchParams(parameters) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** @type {(error: Error) => void} */
function report(error) {
  byId("status").textContent = "";
  byId("error").textContent = error.message;
}

/** @type {(iri: string) => string} */
function shorten(iri) {
  const found = prefixes.find(([, space]) => iri.startsWith(space) && /^[\p{L}\p{N}_.-]*$/u.test(iri.slice(space.length)));
  return found ? `${found[0]}:${iri.slice(found[1].length)}` : `<${iri}>`;
}

/** @type {(term: Term | undefined) => string} */
function show(term) {
  if (!term) return "";
  if (term.type === "uri") return shorten(term.value);
  if (term.type === "bnode") return `_:${term.value}`;
  if (term.type === "triple") return `<<( ${[term.value.subject, term.value.predicate, term.value.object].map(show).join(" ")} )>>`;
  if (/XMLSchema#(integer|decimal|boolean)$/.test(term.datatype ?? "")) return term.value;
  return JSON.stringify(term.value) + (term["xml:lang"] ? `@${term["xml:lang"]}` : term.datatype ? `^^${shorten(term.datatype)}` : "");
}

/**
 * Premises are made when their step opens, since a proof that shares steps can be a huge tree.
 * @type {(why: Explanation, position: number, depth: number, room: {steps: number}) => HTMLElement}
 */
function tree(why, position, depth, room) {
  const step = why.steps[position];
  const note = [step.reason, step.place].filter(Boolean).join(", ");
  const line = element(step.premises.length ? "summary" : "div", "step", element("span", "statement", step.statement), element("small", "", note));
  line.classList.toggle("failed", step.kind === "failed");
  if (!step.premises.length) return line;
  const details = /** @type {HTMLDetailsElement} */ (element("details", "", line));
  const unfold = () => {
    if (details.open && details.children.length === 1) details.append(...step.premises.map((premise) => tree(why, premise, depth + 1, room)));
  };
  room.steps -= step.premises.length;
  details.open = depth < OPEN_LEVELS && room.steps > 0;
  details.addEventListener("toggle", unfold);
  unfold();
  return details;
}

/** @type {(parameters: Record<string, string>) => Promise<HTMLElement>} */
async function explanation(parameters) {
  const /** @type {Explanation} */ why = await post("why", parameters);
  const tops = why.roots.flatMap((root) => (why.steps[root].kind === "answer" ? why.steps[root].premises : [root]));
  const empty = why.roots.length ? "This rests on no fact." : "This is no longer an answer.";
  return element("div", "proof", ...(tops.length ? tops.map((top) => tree(why, top, 0, { steps: OPEN_STEPS })) : [empty]));
}

/** @type {(query: string, vars: string[], binding: Record<string, Term>) => HTMLElement} */
function answerRow(query, vars, binding) {
  const row = element("tr", "answer", ...(vars.length ? vars.map((name) => element("td", "", show(binding[name]))) : [element("td", "", "true")]));
  const cell = Object.assign(element("td", "", "Proving…"), { colSpan: Math.max(vars.length, 1) });
  const below = element("tr", "", cell);
  const toggle = () => {
    row.ariaExpanded = String(!below.isConnected);
    if (below.isConnected) return below.remove();
    row.after(below);
    const answer = JSON.stringify({ head: { vars }, results: { bindings: [binding] } });
    explanation({ query, answer }).then((proof) => cell.replaceChildren(proof), (error) => cell.replaceChildren(error.message));
  };
  row.tabIndex = 0;
  row.addEventListener("click", toggle);
  row.addEventListener("keydown", (event) => event.key === "Enter" && toggle());
  return row;
}

/** @type {() => Promise<void>} */
async function ask() {
  const [query, turn] = [editor.value, ++asked];
  byId("error").textContent = "";
  byId("result").replaceChildren();
  byId("status").textContent = "Asking…";
  const results = await post("answers", { query });
  const /** @type {string[]} */ vars = results.head.vars ?? [];
  const /** @type {Record<string, Term>[]} */ rows = results.results?.bindings ?? (results.boolean ? [{}] : []);
  const header = element("tr", "", ...vars.map((name) => element("th", "", name)));
  const shown = rows.length ? element("table", "", header, ...rows.slice(0, MAX_ROWS).map((row) => answerRow(query, vars, row))) : await explanation({ query });
  if (turn !== asked) return;
  const count = `${rows.length} ${rows.length === 1 ? "answer" : "answers"}${rows.length > MAX_ROWS ? `, of which ${MAX_ROWS} are shown` : ""}`;
  byId("status").textContent = rows.length ? `${count}. Click one for its proof.` : "No answer. This is how far the rules got.";
  byId("result").replaceChildren(shown);
}

byId("form").addEventListener("submit", (event) => {
  event.preventDefault();
  ask().catch(report);
});
editor.addEventListener("keydown", (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && byId("ask").click());
post("rules", {}).then((/** @type {{prefixes: [string, string][], rules: string[], more: boolean}} */ about) => {
  prefixes = about.prefixes;
  const item = (/** @type {string} */ rule) => {
    const cut = rule.lastIndexOf("  % ");
    return element("li", "", rule.slice(0, cut), element("small", "", rule.slice(cut + 4)));
  };
  const rest = about.more ? ["There are more."] : about.rules.length ? [] : ["None are loaded."];
  byId("rules").replaceChildren(...about.rules.map(item), ...rest.map((text) => element("li", "", text)));
}, report);
