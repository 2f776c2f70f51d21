"use strict";

const MARGIN = { left: 58, right: 10, top: 14, bottom: 38 };

function ticks(low, high, most) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = [1, 2, 5, 10].map((k) => k * decade).find((s) => (high - low) / s <= most);
  const places = Math.max(0, -Math.floor(Math.log10(step)));
  const values = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) values.push([k * step, (k * step).toFixed(places)]);
  return values;
}

class Curve {
  constructor(canvas) {
    const data = JSON.parse(canvas.dataset.curve);
    let ms = 0;
    this.canvas = canvas;
    this.data = data;
    this.times = data.steps_ms.map((step) => (ms += step) / 1000);
    this.whole = [this.times[0], Math.max(this.times.at(-1), this.times[0] + 0.01)];
    this.span = this.whole;
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.anchor = this.timeAt(event);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (this.anchor !== undefined) this.draw([this.anchor, this.timeAt(event)]);
    });
    canvas.addEventListener("pointerup", (event) => {
      const [from, to] = [this.anchor, this.timeAt(event)].sort((a, b) => a - b);
      this.anchor = undefined;
      if (to - from > (this.span[1] - this.span[0]) / 300) this.show(from, to);
      else this.draw();
    });
    canvas.addEventListener("dblclick", () => this.show(...this.whole));
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  get width() {
    return this.canvas.clientWidth - MARGIN.left - MARGIN.right;
  }

  timeAt(event) {
    return this.span[0] + ((event.offsetX - MARGIN.left) / this.width) * (this.span[1] - this.span[0]);
  }

  show(from, to) {
    const length = Math.min(Math.max(to - from, 0.01), this.whole[1] - this.whole[0]);
    const start = Math.min(Math.max(from, this.whole[0]), this.whole[1] - length);
    this.span = [start, start + length];
    this.draw();
  }

  move(zoom, pan) {
    const length = this.span[1] - this.span[0];
    const middle = this.span[0] + length * (0.5 + pan);
    this.show(middle - (length * zoom) / 2, middle + (length * zoom) / 2);
  }

  draw(selection) {
    const { canvas, data, times, span, width } = this;
    if (width <= 0) return;
    const height = canvas.clientHeight - MARGIN.top - MARGIN.bottom;
    const floor = MARGIN.top + height;
    const rows = [...times.keys()].filter((i) => times[i] >= span[0] && times[i] <= span[1]);
    const mags = (rows.length ? rows : [0]).map((i) => data.mmag[i] / 1000);
    const bright = mags.reduce((a, b) => Math.min(a, b)) - 0.1;
    const faint = mags.reduce((a, b) => Math.max(a, b)) + 0.1;
    const x = (time) => MARGIN.left + ((time - span[0]) / (span[1] - span[0])) * width;
    const y = (mag) => MARGIN.top + ((mag - bright) / (faint - bright)) * height;

    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    canvas.dataset.span = span.join(" ");
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    if (selection) {
      pen.fillStyle = "#d3ecf9";
      pen.fillRect(x(selection[0]), MARGIN.top, x(selection[1]) - x(selection[0]), height);
    }
    pen.font = "12px system-ui, sans-serif";
    pen.textAlign = "center";
    pen.fillStyle = "#d55e00";
    for (const time of data.glints_s) if (time >= span[0] && time <= span[1]) pen.fillText("▼", x(time), MARGIN.top - 2);
    pen.fillStyle = "#0072b2";
    const size = rows.length > 400 ? 2 : 3.5;
    rows.forEach((row, k) => pen.fillRect(x(times[row]) - size / 2, y(mags[k]) - size / 2, size, size));

    pen.fillStyle = "#222";
    pen.fillRect(MARGIN.left, MARGIN.top, 1, height);
    pen.fillRect(MARGIN.left, floor, width, 1);
    for (const [time, label] of ticks(span[0], span[1], Math.max(2, width / 90))) {
      pen.fillRect(x(time), floor, 1, 4);
      pen.fillText(label, x(time), floor + 17);
    }
    pen.fillText(`Seconds after ${data.start} UTC`, MARGIN.left + width / 2, floor + 33);
    pen.textAlign = "right";
    for (const [mag, label] of ticks(bright, faint, 6)) {
      pen.fillRect(MARGIN.left - 4, y(mag), 4, 1);
      pen.fillText(label, MARGIN.left - 7, y(mag) + 4);
    }
    pen.rotate(-Math.PI / 2);
    pen.textAlign = "center";
    pen.fillText("Apparent magnitude", -MARGIN.top - height / 2, 12);
  }
}

async function download(button) {
  const bytes = Uint8Array.from(atob(button.dataset.gzip), (character) => character.charCodeAt(0));
  const table = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).blob();
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(table), download: button.dataset.name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// A night's curves are set up when it is first opened, so that a hundred nights load at once.
for (const night of document.querySelectorAll(".night")) {
  const wake = () => night.open && night.querySelectorAll("canvas").forEach((canvas) => (canvas.curve ??= new Curve(canvas)));
  night.addEventListener("toggle", wake);
  wake();
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (!button) return;
  const { gzip, open, zoom, pan } = button.dataset;
  if (gzip) download(button);
  else if (open) button.closest("section").querySelectorAll(".night:not([hidden])").forEach((night) => (night.open = open === "true"));
  else button.closest("figure").querySelector("canvas").curve.move(Number(zoom ?? 1), Number(pan ?? 0));
});

document.addEventListener("input", ({ target }) => {
  for (const night of target.closest("section").querySelectorAll(".night")) {
    night.hidden = !night.firstElementChild.textContent.includes(target.value.trim().toLowerCase());
  }
});
