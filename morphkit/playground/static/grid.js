// A grid of cells that mouse, touch and keyboard can draw on or point at.

import { make } from "./common.js";

const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

export class Grid {
  /** `start(cell)` begins a stroke, and returns the function that paints it. `point(cell)` follows the pointer. */
  constructor(node, { start, point } = {}) {
    Object.assign(this, { node, start, point, cells: [], cursor: [0, 0], paint: null, last: null });
    node.classList.add("grid");
    node.classList.toggle("editable", Boolean(start));
    if (!start && !point) return;
    node.role = "grid";
    node.onpointerdown = (event) => this.#down(event);
    node.onpointermove = (event) => this.#move(event);
    node.onpointerup = node.onpointercancel = () => (this.paint = null);
    node.onpointerleave = (event) => event.pointerType === "touch" || point?.(null);
    node.addEventListener("focusout", (event) => node.contains(event.relatedTarget) || point?.(null));
    node.onkeydown = (event) => this.#key(event);
  }

  /** `describe(row, column)` gives a cell's classes, its text and its spoken name. */
  show(rows, columns, describe) {
    if (this.cells.length !== rows || this.cells[0].length !== columns) this.#build(rows, columns);
    this.cells.forEach((line, row) => line.forEach((cell, column) => {
      const [classes, text = "", name = ""] = describe(row, column);
      cell.className = ["cell", ...classes.filter(Boolean)].join(" ");
      if (cell.textContent !== text) cell.textContent = text;
      cell.ariaLabel = `row ${row}, column ${column}: ${name}`;
    }));
  }

  #build(rows, columns) {
    const role = this.node.role && "gridcell";
    this.cells = Array.from({ length: rows }, () => Array.from({ length: columns }, () => make("div", { role })));
    this.node.replaceChildren(...this.cells.map((line) => make("div", { role: role && "row" }, ...line)));
    this.node.style.setProperty("--rows", rows);
    this.node.style.setProperty("--columns", columns);
    this.cursor = [0, 0];
    if (role) this.cells[0][0].tabIndex = 0;
  }

  #inside([row, column]) {
    return Boolean(this.cells[row]?.[column]);
  }

  #cellAt({ clientX, clientY }) {
    const box = this.node.getBoundingClientRect();
    const row = ((clientY - box.top) / box.height) * this.cells.length;
    return [Math.floor(row), Math.floor(((clientX - box.left) / box.width) * this.cells[0]?.length)];
  }

  #focus(cell) {
    this.cells[this.cursor[0]][this.cursor[1]].removeAttribute("tabindex");
    this.cursor = cell;
    Object.assign(this.cells[cell[0]][cell[1]], { tabIndex: 0 }).focus({ preventScroll: true });
    this.point?.(cell);
  }

  #down(event) {
    const cell = this.#cellAt(event);
    if (event.button !== 0 || !this.#inside(cell)) return;
    this.#focus(cell);
    if (!this.start) return;
    this.node.setPointerCapture(event.pointerId);
    this.paint = this.start(cell);
    this.paint([(this.last = cell)]);
  }

  #move(event) {
    const cell = this.#cellAt(event);
    if (!this.paint) return this.point?.(this.#inside(cell) ? cell : null);
    // A quick drag skips cells, so join this one to the last.
    const [from, count] = [this.last, Math.max(...cell.map((at, axis) => Math.abs(at - this.last[axis])))];
    const between = (n) => cell.map((at, axis) => Math.round(from[axis] + ((at - from[axis]) * n) / count));
    if (count) this.paint(Array.from({ length: count }, (_, n) => between(n + 1)).filter((at) => this.#inside(at)));
    this.last = cell;
  }

  #key(event) {
    const [from, move] = [this.cursor, MOVES[event.key]];
    if (!move && event.key !== " " && event.key !== "Enter") return;
    event.preventDefault();
    const to = move ? [from[0] + move[0], from[1] + move[1]] : from;
    if (!this.#inside(to)) return;
    this.#focus(to);
    if (!move || event.shiftKey) this.start?.(to)([to]);
  }
}
