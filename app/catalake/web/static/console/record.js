import { GraphView } from "./graph.js";

const place = document.getElementById("neighbourhood");
if (place) {
  const view = new GraphView(place);
  view.show({ nodes: [{ id: place.dataset.record, label: place.dataset.name }], edges: [] });
  view.expand(place.dataset.record);
}

const copy = document.getElementById("copy");
copy.hidden = !navigator.clipboard;
copy.onclick = async () => {
  await navigator.clipboard.writeText(document.getElementById("reference").textContent);
  copy.textContent = "Copied";
};
