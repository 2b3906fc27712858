// A picture of records and their edges. A click on a record adds its neighbours, a page at a time.

const SVG = "http://www.w3.org/2000/svg";
const MOST_NODES = 400;
const MOST_LABELLED_EDGES = 30;
const LABEL_LENGTH = 26;
const RADIUS = 9;

function shape(parent, name, attributes = {}, text = "") {
  const element = parent.appendChild(document.createElementNS(SVG, name));
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return element;
}

function shortened(text) {
  const signs = Array.from(text);
  return signs.length > LABEL_LENGTH ? `${signs.slice(0, LABEL_LENGTH - 1).join("")}…` : text;
}

export class GraphView {
  #nodes = new Map();
  #edges = new Map();
  #view = { x: 0, y: 0, scale: 1 };

  constructor(container) {
    container.classList.add("graph");
    this.svg = shape(container, "svg", { role: "group", "aria-label": "Linked records" });
    const arrow = { id: "arrow", viewBox: "0 0 8 8", refX: 18, refY: 4, orient: "auto" };
    const size = { markerWidth: 8, markerHeight: 8, markerUnits: "userSpaceOnUse" };
    shape(shape(this.svg, "marker", { ...arrow, ...size }), "path", { d: "M0 0 8 4 0 8z" });
    this.edgeLayer = shape(this.svg, "g");
    this.nodeLayer = shape(this.svg, "g");
    const zoom = container.appendChild(document.createElement("div"));
    zoom.className = "zoom";
    for (const [sign, name, act] of [
      ["+", "Zoom in", () => this.#zoom(1.4)],
      ["−", "Zoom out", () => this.#zoom(1 / 1.4)],
      ["Fit", "Fit everything", () => this.#fit(0)],
    ]) {
      const button = zoom.appendChild(document.createElement("button"));
      Object.assign(button, { type: "button", textContent: sign, ariaLabel: name, onclick: act });
    }
    this.caption = container.appendChild(document.createElement("p"));
    Object.assign(this.caption, { className: "caption", role: "status" });
    this.caption.textContent = "Choose a record to see what it is linked to. Drag to move.";
    this.#followDragging();
    new ResizeObserver(() => this.#fit()).observe(this.svg);
  }

  /** Takes {nodes: [{id, label}], edges: [{from, to, label}]}. Ids are record ids. */
  show({ nodes, edges }, near = { x: 0, y: 0 }) {
    for (const node of nodes) this.#addNode(node, near);
    for (const edge of edges) this.#addEdge(edge);
    this.#arrange();
  }

  async expand(id) {
    const node = this.#nodes.get(id);
    if (node.isLoading || node.isWhole) return;
    if (this.#nodes.size >= MOST_NODES) {
      this.#describe(node, " The picture is full. Open the record to go on from there.");
      return;
    }
    node.isLoading = true;
    try {
      const response = await fetch(`/records/${encodeURIComponent(id)}/neighbours?from=${node.shown}`);
      const answer = await response.json();
      if (!response.ok) throw new Error(answer.errors[0].detail);
      node.shown += answer.edges.length;
      node.total = answer.total;
      node.isWhole = node.shown >= answer.total;
      node.element.classList.add("expanded");
      node.element.classList.toggle("more", !node.isWhole);
      this.show(answer, node);
      this.#describe(node);
    } catch (error) {
      this.#describe(node, ` Its links could not be read: ${error.message}`);
    } finally {
      node.isLoading = false;
    }
  }

  #addNode({ id, label }, near) {
    if (this.#nodes.has(id) || this.#nodes.size >= MOST_NODES) return;
    const name = label || "Untitled";
    const element = shape(this.nodeLayer, "g", { class: "node", tabindex: 0, role: "button" });
    shape(element, "title", {}, name);
    // Something for a finger to hit, also between the circle and its label.
    shape(element, "rect", { x: -22, y: -20, width: 44, height: 48, fill: "transparent" });
    shape(element, "circle", { r: RADIUS });
    shape(element, "text", { y: RADIUS + 15, "aria-hidden": true }, shortened(name));
    // The golden angle spreads newcomers evenly, and the same way every time.
    const angle = this.#nodes.size * 2.4;
    const at = { x: near.x + 60 * Math.cos(angle), y: near.y + 60 * Math.sin(angle) };
    const node = { id, name, element, shown: 0, ...at };
    this.#nodes.set(id, node);
    element.onclick = () => {
      this.#describe(node);
      this.expand(id);
    };
    element.onkeydown = (event) => {
      if (event.key === "Enter" || event.key === " ") {
        event.preventDefault();
        element.onclick();
      }
    };
  }

  #addEdge({ from, to, label }) {
    const key = JSON.stringify([from, to, label]);
    const [source, target] = [this.#nodes.get(from), this.#nodes.get(to)];
    if (!source || !target || this.#edges.has(key)) return;
    const line = shape(this.edgeLayer, "line", { "marker-end": "url(#arrow)" });
    shape(line, "title", {}, label);
    // Several edges between two records share one label.
    const twin = [...this.#edges.values()].find(
      (edge) => [source, target].includes(edge.source) && [source, target].includes(edge.target),
    );
    const text = twin ? null : shape(this.edgeLayer, "text", { class: "relation" }, label);
    if (twin && !twin.text.textContent.split(" / ").includes(label)) twin.text.append(` / ${label}`);
    this.#edges.set(key, { source, target, line, text });
  }

  #describe(node, more = "") {
    for (const other of this.#nodes.values()) other.element.classList.toggle("chosen", other === node);
    const link = document.createElement("a");
    Object.assign(link, { href: `/records/${encodeURIComponent(node.id)}`, textContent: node.name, dir: "auto" });
    const rest = node.isWhole ? "" : " Choose it again for more.";
    const counts = node.total === undefined ? "" : ` · ${node.shown} of ${node.total.toLocaleString("en")} links shown.${rest}`;
    this.caption.replaceChildren(link, more || counts);
  }

  #arrange() {
    const [nodes, edges] = [[...this.#nodes.values()], [...this.#edges.values()]];
    d3.forceSimulation(nodes)
      .force("link", d3.forceLink(edges).distance(135))
      .force("charge", d3.forceManyBody().strength(-300))
      .force("room", d3.forceCollide(40).iterations(3))
      .force("x", d3.forceX().strength(0.03))
      .force("y", d3.forceY().strength(0.03))
      .stop()
      .tick(250);
    // Labels are wide, so a wide picture is stretched to give them room.
    const stretch = this.svg.clientWidth > this.svg.clientHeight ? 2 : 1.2;
    for (const { element, x, y } of nodes) element.setAttribute("transform", `translate(${x * stretch} ${y})`);
    for (const { source, target, line, text } of edges) {
      const ends = { x1: source.x * stretch, y1: source.y, x2: target.x * stretch, y2: target.y };
      for (const [key, value] of Object.entries(ends)) line.setAttribute(key, value);
      text?.setAttribute("x", (ends.x1 + ends.x2) / 2);
      text?.setAttribute("y", (source.y + target.y) / 2);
      text?.setAttribute("visibility", edges.length > MOST_LABELLED_EDGES ? "hidden" : "visible");
    }
    this.#fit();
  }

  /** By itself, the picture does not shrink until nothing can be read. */
  #fit(leastScale = 0.6) {
    const { width, height } = this.svg.getBoundingClientRect();
    if (!width || !this.#nodes.size) return;
    const box = this.nodeLayer.getBBox();
    const scale = Math.min(width / (box.width + 40), height / (box.height + 60), 1.15);
    const middle = { x: box.x + box.width / 2, y: box.y + box.height / 2 };
    const chosen = this.nodeLayer.querySelector(".chosen")?.transform.baseVal[0]?.matrix;
    const at = scale < leastScale && chosen ? { x: chosen.e, y: chosen.f } : middle;
    this.#view = { ...at, scale: Math.max(scale, leastScale) };
    this.#look();
  }

  #zoom(factor) {
    this.#view.scale *= factor;
    this.#look();
  }

  #look() {
    const { x, y, scale } = this.#view;
    const { width, height } = this.svg.getBoundingClientRect();
    const [w, h] = [width / scale, height / scale];
    this.svg.setAttribute("viewBox", `${x - w / 2} ${y - h / 2} ${w} ${h}`);
  }

  #followDragging() {
    this.svg.onpointermove = (event) => {
      if (event.buttons !== 1) return;
      this.#view.x -= event.movementX / this.#view.scale;
      this.#view.y -= event.movementY / this.#view.scale;
      this.#look();
    };
  }
}
