// The Your image tab: a pipeline with sliders, run by the server at full size.

import { byId, make, numberBox, oneAtATime, operatorGroups, post, select, showError } from "./common.js";

const STARTS = {
  "coins.png": [["fill_holes"], ["white_tophat", { size: 35 }], ["threshold", { level: 35 }], ["opening", { size: 5 }]],
  "gravel.png": [["opening", { size: 7 }]],
  "horse.png": [["complement"], ["threshold"], ["skeletonize"], ["remove_branches", { max_length: 30 }]],
  "text.png": [["black_tophat", { size: 6 }], ["threshold"], ["area_opening", { min_area: 15 }]],
};

let catalogue, operators;
let image = null; // the server's description of the open image
let steps = [];
let outputName = "result.png";
let opening = 0; // counts the files opened, so that a slow earlier one cannot replace a later one

function newStep(operator, chosen = {}) {
  const sizes = Object.fromEntries(Object.entries(catalogue.ranges).map(([key, range]) => [key, range[3]]));
  const others = { shape: "disk", size: 3, angle: 0, level: "otsu", seed: [0, 0], offset: [10, 10], method: "exact", metric: "euclidean" };
  return { operator, ...sizes, ...others, h: operator === "separate_objects" ? 2 : tenth(), pattern: ".00/110/.1.", ...chosen };
}

function tenth() {
  const tenth = Math.min((image.range[1] - image.range[0]) / 10, catalogue.ranges.h[1]);
  return image.isFloat ? Number(tenth.toPrecision(2)) : Math.ceil(tenth);
}

async function show(id, blob) {
  const [node, old] = [byId(id), byId(id).src];
  node.src = URL.createObjectURL(blob);
  await node.decode();
  if (old) URL.revokeObjectURL(old);
}

let shownId = null;
const compute = oneAtATime(async () => {
  const message = structuredClone({ id: image.id, steps });
  try {
    if (shownId !== message.id) {
      await show("before", await post("/api/view", { id: message.id, steps: [] }));
      shownId = message.id;
      const { naturalWidth, naturalHeight } = byId("before");
      byId("compare").style.setProperty("--ratio", naturalWidth / naturalHeight);
      byId("compare").classList.toggle("coarse", naturalWidth < 400);
    }
    await show("after", await post("/api/view", message));
    const code = message.steps.length ? await post("/api/code", message) : {};
    [byId("command").textContent, byId("image-python").textContent] = [code.command ?? "", code.python ?? ""];
    outputName = code.output;
    showError("image-error", null);
  } catch (error) {
    byId("command").textContent = byId("image-python").textContent = outputName = "";
    showError("image-error", error);
  }
  byId("after").classList.toggle("stale", !byId("image-error").hidden);
  byId("download").disabled = !outputName;
});

async function refresh() {
  byId("busy").hidden = false;
  await compute();
  byId("busy").hidden = true;
}

function slider(step, key, min, max, isFine = false) {
  const output = make("output", {}, String(step[key]));
  const input = make("input", { type: "range", min, max, step: isFine ? "any" : 1, ariaLabel: `${step.operator} ${key}` });
  input.value = step[key];
  input.oninput = () => {
    output.textContent = step[key] = isFine ? Number(Number(input.value).toPrecision(4)) : Number(input.value);
    refresh();
  };
  return [input, output];
}

function controlRows(step, key) {
  const row = (...children) => make("div", { className: "row" }, ...children);
  const named = (names) => Object.fromEntries(names.map((name) => [name, name]));
  const set = (changes) => edit(() => Object.assign(step, changes));
  const [low, high] = image.range;
  if (key === "element") {
    const reshape = (shape) => set({ shape, size: Math.min(step.size, catalogue.shapes[shape]) });
    const shapes = select(named(Object.keys(catalogue.shapes)), step.shape, reshape, "Shape");
    const size = row(shapes, ...slider(step, "size", 1, catalogue.shapes[step.shape]));
    return step.shape === "line" ? [size, row("angle", ...slider(step, "angle", 0, 180))] : size;
  }
  if (key === "level") {
    const isNumber = typeof step.level === "number";
    const choose = (level) => set({ level: level === "number" ? Math.round((low + high) / 2) : level });
    const methods = select(named([...catalogue.thresholds, "number"]), isNumber ? "number" : step.level, choose, "Threshold");
    return row(methods, ...(isNumber ? slider(step, "level", Math.min(low, 0), high, image.isFloat) : []));
  }
  if (key === "h") {
    const most = step.operator === "separate_objects" ? 30 : Math.min(high - low, catalogue.ranges.h[1]);
    return row("h", ...slider(step, "h", 0, most, image.isFloat));
  }
  if (key in catalogue.ranges) return row(key, ...slider(step, key, ...catalogue.ranges[key].slice(0, 2)));
  if (key === "method") return row(select(named(["exact", "hit_or_miss"]), step.method, (method) => set({ method }), key));
  if (key === "metric") return row(select(named(["euclidean", "taxicab", "chessboard"]), step.metric, (metric) => set({ metric }), key));
  if (key === "pattern") {
    return row(make("input", { type: "text", value: step.pattern, ariaLabel: key, onchange: ({ target }) => set({ pattern: target.value }) }));
  }
  if (key === "seed" || key === "offset") {
    return row(key, ...["row", "column"].map((name, axis) =>
      numberBox(step[key][axis], -1e6, 1e6, (at) => set({ [key]: step[key].with(axis, at) }), `${key} ${name}`)));
  }
  return /^(marker|mask)/.test(key) ? make("span", { className: "hint" }, `The ${key} is the input image.`) : [];
}

function edit(action) {
  const fields = () => [...byId("pipeline").querySelectorAll("input, select, button")];
  const focused = fields().indexOf(document.activeElement);
  action();
  byId("pipeline").replaceChildren(...steps.map((step, index) => {
    const button = (sign, name, disabled, action) =>
      make("button", { ariaLabel: `${name} ${step.operator}`, title: name, disabled, onclick: () => edit(action) }, sign);
    const moveTo = (place) => () => steps.splice(place, 0, ...steps.splice(index, 1));
    const heading = make("div", { className: "row" },
      make("b", { title: operators[step.operator].summary }, `${index + 1}. ${step.operator}`),
      button("↑", "Move up", index === 0, moveTo(index - 1)),
      button("↓", "Move down", index === steps.length - 1, moveTo(index + 1)),
      button("×", "Remove", false, () => steps.splice(index, 1)));
    return make("li", {}, heading, ...operators[step.operator].controls.flatMap((key) => controlRows(step, key)));
  }));
  fields()[focused]?.focus();
  return refresh();
}

async function open(query, file = new Blob()) {
  const turn = ++opening;
  try {
    if (file.size > catalogue.limits.upload) throw new Error(`${file.name} is over 64 MB. Use morphkit run for files so large.`);
    const opened = await post(`/api/images?${new URLSearchParams(query)}`, file);
    if (turn !== opening) return;
    image = opened;
    byId("image-about").textContent = `${image.name}: ${image.about}`;
    await edit(() => {
      if (query.sample) steps = STARTS[query.sample].map((start) => newStep(...start));
    });
  } catch (error) {
    showError("image-error", error);
  }
}

async function download() {
  try {
    const href = URL.createObjectURL(await post("/api/download", { id: image.id, steps }));
    make("a", { href, download: outputName }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    showError("image-error", error);
  }
}

export const openFile = (file) => file && open({ name: file.name }, file);

export function showFirstSample() {
  if (!opening) open({ sample: catalogue.samples[0] });
}

export function startImages(given) {
  catalogue = given;
  operators = Object.fromEntries(catalogue.families.flatMap(([, list]) => list.map((operator) => [operator.name, operator])));
  byId("samples").append(...catalogue.samples.map((sample) =>
    make("button", { onclick: () => open({ sample }) }, sample.replace(".png", ""))));
  byId("add-step").append(new Option("Add a step…", ""), ...operatorGroups(catalogue.families));
  byId("add-step").onchange = ({ target }) => {
    if (image) edit(() => steps.push(newStep(target.value)));
    target.value = "";
  };
  byId("file").onchange = ({ target }) => {
    openFile(target.files[0]);
    target.value = ""; // so that the same file can be chosen again
  };
  byId("wipe").oninput = ({ target }) => byId("compare").style.setProperty("--wipe", `${target.value}%`);
  byId("download").onclick = download;
}
