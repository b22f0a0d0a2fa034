// Small tools that both tabs use. Text only ever enters the page as text nodes.

export const byId = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function select(choices, value, onchange, label) {
  const node = make("select", { ariaLabel: label, onchange: () => onchange(node.value) });
  node.append(...Object.entries(choices).map(([key, text]) => new Option(text, key)));
  node.value = value;
  return node;
}

export function numberBox(value, min, max, onchange, label, isFine = false) {
  const node = make("input", { type: "number", min, max, step: isFine ? "any" : 1, value, ariaLabel: label });
  const parts = isFine ? 1000 : 1;
  node.onchange = () => onchange((node.value = clamp(node.value * parts, min * parts, max * parts) / parts));
  return node;
}

/** Offers a blob to the user as a file. */
export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export const named = (names) => Object.fromEntries(names.map((name) => [name, name]));

export const clamp = (value, min, max) => Math.min(Math.max(Math.round(Number(value)) || 0, min), max);

export function operatorGroups(families) {
  return families.map(([label, operators]) =>
    make("optgroup", { label }, ...operators.map(({ name }) => new Option(name, name))));
}

export function press(states) {
  for (const [id, isPressed] of Object.entries(states)) byId(id).ariaPressed = isPressed;
}

export function showError(id, error) {
  byId(id).hidden = !error;
  byId(id).textContent = error ? error.message : "";
}

export async function copy(text, button) {
  const label = (button.dataset.label ??= button.textContent);
  button.textContent = await navigator.clipboard.writeText(text).then(() => "Copied", () => "Could not copy");
  setTimeout(() => (button.textContent = label), 1200);
}

/** The server's answer, as an object or a blob. A refusal is thrown. */
export async function post(path, message) {
  const isFile = message instanceof Blob;
  const response = await fetch(path, {
    method: "POST",
    headers: { "Content-Type": isFile ? "application/octet-stream" : "application/json" },
    body: isFile ? message : JSON.stringify(message),
  }).catch(() => {
    throw new Error("The playground's server does not answer. Start it again with: morphkit playground");
  });
  if (response.headers.get("Content-Type") !== "application/json") return response.blob();
  const answer = await response.json();
  if (answer.error) throw new Error(answer.error);
  return answer;
}

/**
 * Runs `job` on demand, one at a time, and once more if it was asked for meanwhile. So answers arrive in
 * order, a stale one never replaces a newer one, and a dragged slider cannot pile up requests.
 */
export function oneAtATime(job) {
  let running = null;
  let again = false;
  async function loop() {
    do {
      again = false;
      await job();
    } while (again);
  }
  return () => {
    again = true;
    return (running ??= loop().finally(() => (running = null)));
  };
}
