// The count and the table of the objects in the result.

import { byId, make } from "./common.js";

/** `count` is missing where there is no result, or it is neither a mask nor labels. */
export function showObjects({ count, header = [], rows = [], hint = "" } = {}) {
  const line = (tag, cells) => make("tr", {}, ...cells.map((cell) => make(tag, {}, cell)));
  byId("object-count").textContent = count === undefined ? "Objects" : `${count.toLocaleString("en")} object${count === 1 ? "" : "s"}`;
  byId("download-table").disabled = count === undefined;
  byId("objects-hint").textContent = hint;
  byId("objects").hidden = !rows.length;
  byId("objects").replaceChildren(make("table", {},
    make("thead", {}, line("th", header)),
    make("tbody", {}, ...rows.map((row) => line("td", row)))));
}
