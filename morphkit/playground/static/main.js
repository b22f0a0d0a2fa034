import { byId, copy, press } from "./common.js";
import { startDrawing } from "./draw.js";
import { openFile, showFirstSample, startImages } from "./image.js";

function showTab(isDraw) {
  press({ "tab-draw": isDraw, "tab-image": !isDraw });
  [byId("draw").hidden, byId("lessons").hidden, byId("image").hidden] = [!isDraw, !isDraw, isDraw];
  if (!isDraw) showFirstSample();
}

const catalogue = await (await fetch("/api/catalogue")).json();
startImages(catalogue);
byId("tab-draw").onclick = () => showTab(true);
byId("tab-image").onclick = () => showTab(false);
for (const button of document.querySelectorAll("[data-copy]")) {
  button.onclick = () => copy(byId(button.dataset.copy).textContent, button);
}

// A file may be dropped anywhere on the page.
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    if (type === "drop" && openFile(event.dataTransfer.files[0])) showTab(false);
  });
}
await startDrawing(catalogue);
