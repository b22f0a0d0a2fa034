// What is drawn and chosen in the Draw tab, and its form in the page's address.

const LINK_VERSION = "1";

export const blank = (rows, columns, fill = "0") => Array(rows).fill(fill.repeat(columns));

export const DEFAULTS = {
  operator: "dilation",
  image: blank(12, 16),
  marker: blank(12, 16),
  element: ["010", "111", "010"],
  elementOrigin: [1, 1],
  pattern: [".00", "110", ".1."],
  patternOrigin: [1, 1],
  ownPattern: false,
  rotations: false,
  seed: [0, 0],
  offset: [1, 2],
  mode: "ignore",
  method: "exact",
  metric: "euclidean",
  attribute: "area",
  where: "area=5:",
  feed: false,
  round: null,
};

export function resized(rows, height, width, fill = "0") {
  return Array.from({ length: height }, (_, row) => (rows[row] ?? "").padEnd(width, fill).slice(0, width));
}

export function withCell(rows, [row, column], value) {
  return rows.with(row, rows[row].slice(0, column) + value + rows[row].slice(column + 1));
}

/** Links are stored by users, so a key keeps its meaning, and its default, for good. */
export function toLink(state, defaults) {
  const link = new URLSearchParams({ v: LINK_VERSION });
  for (const key of Object.keys(defaults)) {
    const text = Array.isArray(state[key]) ? state[key].join("_") : String(state[key]);
    const isUsual = key === "marker" ? !text.includes("1") : String(state[key]) === String(defaults[key]);
    if (!isUsual) link.set(key, text);
  }
  return `#${link}`;
}

/** The state in a link. Throws if that is not a whole and sound one. */
export function fromLink(hash, defaults, limits) {
  const link = new URLSearchParams(hash.slice(1));
  if (link.get("v") !== LINK_VERSION) throw new Error("This link is not from this version of the playground.");
  const state = { ...defaults };
  for (const [key, usual] of Object.entries(defaults)) {
    if (!link.has(key)) continue;
    const text = link.get(key);
    state[key] = parsed(text, usual, key === "image" || key === "marker" ? limits.grid : limits.element);
    if (state[key] === undefined) throw new Error(`This link is damaged: its ${key} cannot be read.`);
  }
  return { ...state, marker: resized(state.marker, state.image.length, state.image[0].length) };
}

function parsed(text, usual, most) {
  const parts = text.split("_");
  if (typeof usual === "string") return text;
  if (typeof usual === "boolean") return text === "true";
  if (!Array.isArray(usual)) return /^\d{1,6}(\.\d{1,3})?$/.test(text) ? Number(text) : undefined;
  if (typeof usual[0] === "number") return /^-?\d{1,6}_-?\d{1,6}$/.test(text) ? parts.map(Number) : undefined;
  const isRow = (row) => /^[0-9.]+$/.test(row) && row.length === parts[0].length && row.length <= most;
  return parts.length <= most && parts.every(isRow) ? parts : undefined;
}
