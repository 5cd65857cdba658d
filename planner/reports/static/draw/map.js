// The map as a widget: keeps its layout, follows its frame's size, zooms and pans.
import { html, onClick, render, svg } from "./dom.js";
import { layOut } from "./layout.js";
import { mapPicture } from "./map-picture.js";

const MOST_ZOOM = 12;
const DRAG_PIXELS = 4; // less than this is a click

export class NetworkMap {
  constructor(container, onSelect) {
    this.container = container;
    this.canvas = svg("svg", { role: "img", "aria-label": "Map of the network" });
    this.view = { zoom: 1, x: 0, y: 0 };
    const button = (factor, label, text) =>
      html("button", { "data-zoom": factor, "aria-label": label, title: label }, text);
    container.append(
      this.canvas,
      html(
        "div",
        { class: "zoom" },
        button(1.6, "Zoom in", "+"),
        button(1 / 1.6, "Zoom out", "−"),
        button(0, "Show the whole network", "⤢"),
      ),
    );
    onClick(container, "[data-zoom]", ({ zoom }) =>
      this.zoomBy(Number(zoom), container.clientWidth / 2, container.clientHeight / 2),
    );
    this.listen(onSelect);
    new ResizeObserver(() => this.draw()).observe(container);
  }

  show(frame, selection) {
    const shape = JSON.stringify([
      frame.routers.map((r) => [r.name, r.latitude, r.longitude]),
      frame.links.map((l) => [l.a, l.b]),
    ]);
    if (shape !== this.shape)
      Object.assign(this, { shape, place: layOut(frame.routers, frame.links), size: null });
    Object.assign(this, { frame, selection });
    this.container.style.setProperty("--needed", `${Math.min(58 * Math.sqrt(frame.routers.length), 800)}px`);
    this.draw();
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.container;
    if (!this.frame || !width) return;
    if (this.size !== `${width}x${height}`)
      Object.assign(this, { size: `${width}x${height}`, points: this.place(width, height) });
    const { view } = this;
    view.x = Math.min(0, Math.max(view.x, width * (1 - view.zoom)));
    view.y = Math.min(0, Math.max(view.y, height * (1 - view.zoom)));
    const points = new Map(
      [...this.points].map(([name, { x, y }]) => [
        name,
        { x: x * view.zoom + view.x, y: y * view.zoom + view.y },
      ]),
    );
    this.canvas.classList.toggle("zoomed", view.zoom > 1);
    render(this.canvas, mapPicture(this.frame, this.selection, points, { width, height, zoom: view.zoom }));
  }

  zoomBy(factor, x, y) {
    const zoom = Math.max(1, Math.min(this.view.zoom * factor, MOST_ZOOM));
    const ratio = zoom / this.view.zoom;
    this.view = { zoom, x: x - (x - this.view.x) * ratio, y: y - (y - this.view.y) * ratio };
    this.draw();
  }

  listen(onSelect) {
    let travelled = 0;
    this.canvas.addEventListener("pointerdown", () => (travelled = 0));
    this.canvas.addEventListener("pointermove", (event) => {
      if (event.buttons !== 1 || this.view.zoom === 1) return;
      travelled += Math.hypot(event.movementX, event.movementY);
      this.view.x += event.movementX;
      this.view.y += event.movementY;
      this.draw();
    });
    this.canvas.addEventListener("click", (event) => {
      const target = event.target.closest("[data-kind]");
      if (travelled < DRAG_PIXELS) onSelect(target && { ...target.dataset });
    });
    this.canvas.addEventListener(
      "wheel",
      (event) => {
        if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
        event.preventDefault();
        const { left, top } = this.container.getBoundingClientRect();
        this.zoomBy(Math.exp(-event.deltaY / 300), event.clientX - left, event.clientY - top);
      },
      { passive: false },
    );
  }
}
