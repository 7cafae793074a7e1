// Dragging and clicking on a figure's picture, and their keyboard equivalents.
// Each picture says where its gestures lie, in fractions of its size. They only ever set controls.

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const REACH_PX = 28;

const minus = (a, b) => [a[0] - b[0], a[1] - b[1]];
const clamp = (value, count) => Math.min(Math.max(value, 0), count - 1);
const place = (element, [x, y]) => Object.assign(element.style, { left: `${100 * x}%`, top: `${100 * y}%` });

function make(parent, tag, attributes) {
  const element = parent.appendChild(document.createElement(tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

// The index of the point that is nearest on the screen, and its distance in pixels.
function nearest(points, target, layer) {
  const { width, height } = layer.getBoundingClientRect();
  const distances = points.map(([x, y]) => Math.hypot((x - target[0]) * width, (y - target[1]) * height));
  const distance = distances.reduce((a, b) => Math.min(a, b));
  return { index: distances.indexOf(distance), distance };
}

function pointer({ clientX, clientY }, layer) {
  const box = layer.getBoundingClientRect();
  return [(clientX - box.left) / box.width, (clientY - box.top) / box.height];
}

// A ring that moves one or two sliders. A slider's track has a point for each of its positions.
class Handle {
  constructor(layer, controls, say) {
    Object.assign(this, { layer, controls, say });
    const ring = (this.element = make(layer, "div", { class: "live-handle", role: "application", tabindex: 0 }));
    ring.addEventListener("pointerdown", (event) => {
      ring.setPointerCapture(event.pointerId);
      this.grip = minus(pointer(event, layer), this.position());
    });
    ring.addEventListener("pointermove", (event) => {
      if (ring.hasPointerCapture(event.pointerId)) this.drag(minus(pointer(event, layer), this.grip));
    });
    ring.addEventListener("keydown", (event) => {
      if (!ARROWS[event.key]) return;
      event.preventDefault();
      this.step(ARROWS[event.key]);
    });
  }

  update({ at, tracks }) {
    Object.assign(this, { at, tracks: Object.entries(tracks) });
    const labels = this.tracks.map(([name]) => this.controls.label(name)).join(" and ");
    this.element.title = this.element.ariaLabel = `Drag, or use the arrow keys, to change ${labels}`;
    this.follow();
  }

  follow() {
    place(this.element, this.position());
  }

  position() {
    const shift = ([name, track]) => minus(this.at, track[clamp(this.controls.position(name), track.length)]);
    return this.tracks.map(shift).reduce(minus, this.at);
  }

  drag(target) {
    this.controls.slide(this.tracks.map(([name, track]) => [name, nearest(track, target, this.layer).index]));
  }

  // Takes the step that goes most nearly the arrow's way. Across a track, up and right mean more.
  step([dx, dy]) {
    const steps = this.tracks.map(([name, track]) => {
      const now = this.controls.position(name);
      const [x, y] = minus(track[clamp(now + 1, track.length)], track[clamp(now - 1, track.length)]);
      const along = (x * dx + y * dy) / Math.hypot(x, y) || 0;
      return { name, fit: Math.abs(along), to: now + Math.sign(Math.abs(along) > 0.1 ? along : dx - dy) };
    });
    const { name, to } = steps.reduce((best, step) => (step.fit > best.fit ? step : best));
    this.controls.slide([[name, to]]);
    this.say(this.controls.inWords(name));
  }
}

// Samples that a click keeps or drops. A cursor shows which one it would be.
class Samples {
  constructor(layer, controls, say) {
    Object.assign(this, { layer, controls, say, j: 0, t: 0 });
    const label = "Samples. The arrow keys choose one, and Enter keeps or drops it";
    const area = (this.element = make(layer, "div", { class: "live-samples", role: "application", tabindex: 0, "aria-label": label }));
    this.cursor = make(area, "div", { class: "live-cursor" });
    area.addEventListener("pointermove", (event) => area.toggleAttribute("data-near", this.aim(event)));
    area.addEventListener("pointerleave", () => area.removeAttribute("data-near"));
    area.addEventListener("click", (event) => this.aim(event) && this.toggle());
    area.addEventListener("keydown", (event) => {
      const arrow = ARROWS[event.key];
      if (!arrow && event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      if (!arrow) return this.toggle();
      this.choose(this.j + arrow[1], this.t + arrow[0]);
      this.announce();
    });
  }

  // `kept` is true of the settings in `knownFor`. Quick clicks keep it ahead of the pictures.
  update({ control, points, kept }, settings) {
    const ahead = this.knownFor && this.isKnown() && this.controls.difference(settings);
    if (ahead) return;
    Object.assign(this, { control, points, kept, knownFor: settings });
    this.choose(this.j, this.t);
  }

  isKnown() {
    return !this.controls.difference(this.knownFor);
  }

  choose(j, t) {
    this.j = clamp(j, this.points.length);
    this.t = clamp(t, this.points[0].length);
    place(this.cursor, this.points[this.j][this.t]);
  }

  aim(event) {
    const { index, distance } = nearest(this.points.flat(), pointer(event, this.layer), this.layer);
    const n = this.points[0].length;
    if (distance <= REACH_PX) this.choose(Math.floor(index / n), index % n);
    return distance <= REACH_PX;
  }

  toggle() {
    if (!this.isKnown()) {
      this.say("The picture is for other settings. Try again when it has caught up.");
      return this.controls.onChange();
    }
    const keep = !this.kept[this.j][this.t];
    if (!this.controls.pick(this.control, this.j, this.t, keep)) return;
    this.kept[this.j][this.t] = keep;
    this.knownFor = this.controls.values();
    this.announce();
  }

  announce() {
    this.say(`Sensor ${this.j + 1}, instant ${this.t}: ${this.kept[this.j][this.t] ? "kept" : "dropped"}.`);
  }
}

const KINDS = { drag: Handle, click: Samples };

export class Gestures {
  constructor(layer, controls) {
    Object.assign(this, { layer, controls, parts: [] });
    const voice = make(layer, "span", { class: "visually-hidden", "aria-live": "polite" });
    this.say = (text) => (voice.textContent = text);
  }

  // An element that is being dragged, or has the focus, must outlast the picture under it.
  update(descriptions, settings) {
    const same = descriptions.length === this.parts.length && descriptions.every(({ type }, k) => this.parts[k] instanceof KINDS[type]);
    if (!same) {
      for (const part of this.parts) part.element.remove();
      this.parts = descriptions.map(({ type }) => new KINDS[type](this.layer, this.controls, this.say));
    }
    descriptions.forEach((description, k) => this.parts[k].update(description, settings));
  }

  follow() {
    for (const part of this.parts) part.follow?.();
  }
}
