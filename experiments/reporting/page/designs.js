// The designs as columns, and the one selection that every view shows.

function unpack(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return new Float64Array(bytes.buffer);
}

const run = JSON.parse(document.getElementById("data").textContent);
const columns = run.columns.map((column) => ({ ...column, values: unpack(column.values) }));
const withRole = (role) => columns.filter((column) => column.role === role);
const objectives = run.objectives.map((place) => columns[place]);
const outputs = [...new Set([...objectives, ...withRole("output")])];
const variables = withRole("variable").filter((column) => !column.isPermutation);
const [numbers] = withRole("number");
const [feasible] = withRole("feasible");
const [failure] = withRole("failure");
const allRows = Array.from(numbers.values.keys());
const frontRows = new Set(run.front);
const optimumRows = new Set(run.optima);
const answerName = run.front.length > 1 ? "compromise" : "answer";

const isFeasible = (row) => feasible.labels[feasible.values[row]] === "True";
const hasFailed = (row) => !Number.isNaN(failure.values[row]);

const subsets = new Map(
  [
    ["all designs", allRows],
    ["feasible", allRows.filter(isFeasible)],
    ["the front", run.front],
    ["local optima", run.optima],
    ["answer and runners-up", run.runnersUp.length ? [run.answer, ...run.runnersUp] : []],
    ["infeasible", allRows.filter((row) => !isFeasible(row) && !hasFailed(row))],
    ["failed", allRows.filter(hasFailed)],
  ].filter(([, rows]) => rows.length),
);

// `rows` are those of the subset that lie in every range. Plots may thin them, but nothing else does.
const selection = {
  subset: run.front.length > 1 ? "the front" : "all designs",
  ranges: new Map(),
  rows: [],
  listeners: [],

  update() {
    const ranges = [...this.ranges];
    const isInside = (row) =>
      ranges.every(([{ values }, [low, high]]) => values[row] >= low && values[row] <= high);
    this.rows = subsets.get(this.subset).filter(isInside);
    for (const listener of this.listeners) listener();
  },
};

function markOf(row) {
  const marks = [];
  if (row === run.answer) marks.push(answerName);
  else if (frontRows.has(row)) marks.push("front");
  else if (optimumRows.has(row)) marks.push("optimum");
  else if (run.runnersUp.includes(row)) marks.push("runner-up");
  if (row === run.start) marks.push("start");
  return marks.join(", ");
}

function shown(column, value, digits = 6) {
  if (Number.isNaN(value)) return column.missing;
  if (column.labels) return column.labels[value];
  const isWhole = column.isInteger && Number.isInteger(value);
  const rounded = isWhole ? value : Number(value.toPrecision(digits));
  return !isWhole && Math.abs(value) >= 1e7 ? rounded.toExponential() : String(rounded);
}

function thinned(rows, most) {
  if (rows.length <= most) return rows;
  return Array.from({ length: most }, (_, i) => rows[Math.round((i * (rows.length - 1)) / (most - 1))]);
}

// Names and labels come with the apostrophe that keeps a spreadsheet from running them.
function csvOf(rows) {
  const quoted = (text) => (/[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const cell = ({ values, missing, csvLabels }, row) => {
    if (Number.isNaN(values[row])) return missing;
    return csvLabels ? quoted(csvLabels[values[row]]) : String(values[row]).replace("Infinity", "inf");
  };
  const header = columns.map((column) => quoted(column.csvName));
  const lines = [header, ...rows.map((row) => columns.map((column) => cell(column, row)))];
  return lines.map((line) => line.join(",") + "\n").join("");
}

const byId = (id) => document.getElementById(id);

// Users' text reaches the document only through this and `asText`.
function element(tag, text = "", properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}
