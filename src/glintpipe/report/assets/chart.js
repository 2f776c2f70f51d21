// Draws a chart of plots/chart.py as SVG, laid out for the width that it is given.

const NARROWEST_PANEL_PX = 290;
const RIGHT_MARGIN = 1.5; // in font sizes
const DAY_MS = 86400000;
const CALENDAR_STEPS = [[0, 1 / 24], [0, 0.125], [0, 0.25], [0, 0.5], [0, 1], [0, 2], [0, 5], [0, 10], [1], [2], [3], [6], [12], [24], [60], [120]]; // months, days

function element(name, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.textContent = text;
  return made;
}

// On a logarithmic axis, values and limits are kept as their logarithms.
const scaled = (axis, value) => (axis.log ? Math.log10(value) : value);
const utc = (ms) => new Date(Math.round(ms)).toISOString().replace("T", " ");

function decode(chart) {
  for (const panel of chart.rows.flat()) {
    for (const name of ["x", "y"]) {
      const axis = panel[name];
      axis.whole = axis.span = (axis.limits ?? [1, 2]).map((end) => scaled(axis, end));
      for (const trace of panel.series) {
        let count = 0;
        trace[name] = trace[name].map((step) => (step === null ? NaN : (count += step) / 10 ** axis.decimals));
      }
    }
  }
}

function dateTicks(low, high, most) {
  const [months, days] = CALENDAR_STEPS.find(([m, d]) => (high - low) / (d ?? 30.4 * m) <= most) ?? [600];
  if (days) return multiples(low, high, days).map((day) => [day, utc(day * DAY_MS).slice(days < 1 ? 5 : 0, days < 1 ? 16 : 10)]);
  const firstDays = multiples(low / 30.44 - 1, high / 30.44 + 1, months).map((month) => Date.UTC(1970, month) / DAY_MS);
  return firstDays.filter((day) => day >= low && day <= high).map((day) => [day, utc(day * DAY_MS).slice(0, months < 12 ? 7 : 4)]);
}

function multiples(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => (first + k) * step);
}

function ticks(axis, most) {
  if (!axis.limits) return [];
  let [low, high] = [Math.min(...axis.span), Math.max(...axis.span)];
  if (axis.dates) return dateTicks(low, high, most);
  if (axis.log && high - low > 0.7) {
    const powers = multiples(low - 1, high, Math.ceil((high - low) / most));
    const within = (leads) => powers.flatMap((power) => leads.map((lead) => power + Math.log10(lead))).filter((at) => at >= low && at <= high);
    const places = [[1, 2, 5], [1, 3]].map(within).find((each) => each.length <= most) ?? within([1]);
    return places.map((at) => [at, String(Number((10 ** at).toPrecision(2)))]);
  }
  if (axis.log) [low, high] = [10 ** low, 10 ** high];
  const decade = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = [1, 2, 5, 10].map((lead) => lead * decade).find((size) => (high - low) / size <= most);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  return multiples(low, high, step).map((value) => [scaled(axis, value), value.toFixed(decimals)]);
}

function marks(trace, points, scale) {
  const made = [];
  const [colour, radius] = [trace.colour, (scale * trace.marker_pt) / 2];
  const finite = ([x, y]) => Number.isFinite(x + y);
  const place = ([x, y]) => `${x.toFixed(2)} ${y.toFixed(2)}`;
  if (trace.line_pt) {
    const d = points.map((point, k) => (finite(point) ? (k && finite(points[k - 1]) ? "L" : "M") + place(point) : "")).join("");
    made.push(element("path", { d, fill: "none", stroke: colour, "stroke-width": scale * trace.line_pt, "stroke-linejoin": "round", "stroke-dasharray": trace.dashed ? "5 3" : "none" }));
  }
  if (trace.marker) {
    const [r, across, isDot] = [radius.toFixed(2), (2 * radius).toFixed(2), trace.marker === "o" && trace.filled];
    const outline = isDot ? "h0" : {
      o: `m-${r} 0a${r} ${r} 0 1 0 ${across} 0a${r} ${r} 0 1 0 -${across} 0`,
      v: `m0 ${r}l${r} -${across}h-${across}z`,
      "^": `m0 -${r}l${r} ${across}h-${across}z`,
    }[trace.marker];
    const d = points.filter(finite).map((point) => `M${place(point)}${outline}`).join("");
    made.push(element("path", { d, fill: trace.filled ? colour : "none", stroke: colour, "stroke-width": isDot ? across : 0.8, "stroke-linecap": "round" }));
  }
  return made;
}

function wrapped(text, mostLetters) {
  return text.match(new RegExp(`\\S.{0,${Math.max(1, Math.floor(mostLetters) - 1)}}(?=\\s|$)|\\S+`, "g")) ?? [];
}

// The indices of the points within the zoom, and of the one on either side, to which a line runs.
function inView(panel, trace) {
  const [low, high] = panel.x.span;
  const outside = (k) => (trace.x[k] < low ? -1 : trace.x[k] > high ? 1 : 0);
  const crosses = (k, other) => other in trace.x && outside(other) !== outside(k);
  return [...trace.x.keys()].filter((k) => !outside(k) || crosses(k, k - 1) || crosses(k, k + 1));
}

function drawPanel(svg, panel, font) {
  const { left, top, width, height } = panel.box;
  const share = (axis, value) => (value - axis.span[0]) / (axis.span[1] - axis.span[0]);
  panel.place = (x, y) => [left + width * share(panel.x, x), top + height * (1 - share(panel.y, y))];
  const area = element("svg", { x: left, y: top, width, height, viewBox: `${left} ${top} ${width} ${height}` });
  const isZoomed = panel.x.span[1] - panel.x.span[0] < (panel.x.whole[1] - panel.x.whole[0]) / 3;
  for (const trace of panel.series) {
    const points = inView(panel, trace).map((k) => panel.place(trace.x[k], trace.y[k]));
    area.append(...marks({ ...trace, marker_pt: Math.max(trace.marker_pt, isZoomed ? 3 : 0) }, points, font / 9));
  }
  const bottom = top + height;
  const write = (x, y, text, anchor, more) => svg.append(element("text", { x, y, "text-anchor": anchor, ...more }, text));
  let frame = `M${left} ${top}V${bottom}h${width}`;
  for (const [value, label] of ticks(panel.x, Math.max(2, width / (font * (panel.x.dates ? 7.5 : 5.5))))) {
    const [x] = panel.place(value, 0);
    frame += `M${x} ${bottom}v4`;
    // A date at the very end would run over the figure's edge.
    write(Math.min(x, left + width + (RIGHT_MARGIN - 0.32 * label.length) * font), bottom + 1.4 * font, label, "middle");
  }
  for (const [value, label] of ticks(panel.y, 6)) {
    const [, y] = panel.place(0, value);
    frame += `M${left} ${y}h-4`;
    write(left - 6, y + 0.35 * font, label, "end");
  }
  svg.append(area, element("path", { d: frame, fill: "none", stroke: "#222", "stroke-width": 0.8 }));
  write(left + width / 2, bottom + 2.7 * font, panel.x.label, "middle");
  write(-top - height / 2, left - 4.6 * font, panel.y.label, "middle", { transform: "rotate(-90)" });
  if (!panel.y.limits) write(left + width / 2, top + height / 2, panel.if_empty, "middle");
}

// Returns the height that the legend takes.
function drawLegend(svg, chart, width, font) {
  const traces = new Map(chart.rows.flat().flatMap((panel) => panel.series).filter((each) => each.label).map((each) => [each.label, each]));
  let [x, y] = [0, font];
  for (const [label, trace] of [...traces, ...(chart.note ? [[chart.note]] : [])]) {
    const length = font * (3 + 0.56 * label.length);
    if (x && x + length > width) [x, y] = [0, y + 1.3 * font];
    const ends = (trace?.line_pt ? [0.2, 1.7] : [1.2]).map((along) => [x + along * font, y - 0.35 * font]);
    if (trace) svg.append(...marks({ ...trace, marker_pt: Math.max(trace.marker_pt, 4) }, ends, font / 9));
    svg.append(element("text", { x: x + 2 * font, y, fill: "#5f6368" }, label));
    x += length;
  }
  return x ? y + 0.4 * font : 0;
}

function drawChart(chart, width, font, panelHeight) {
  const svg = element("svg", { "font-family": "system-ui, sans-serif", "font-size": font, fill: "#222", role: "img" });
  const [margin, line] = [5.7 * font, 1.25 * font];
  let y = drawLegend(svg, chart, width, font);
  for (const row of chart.rows) {
    const columns = width / row.length >= (NARROWEST_PANEL_PX * font) / 12 ? row.length : 1;
    const pitch = width / columns;
    for (const panels of columns > 1 ? [row] : row.map((panel) => [panel])) {
      const titles = panels.map((panel) => wrapped(panel.title, (pitch - margin) / (0.55 * font)));
      const top = y + line * Math.max(...titles.map((lines) => lines.length)) + 0.6 * font;
      panels.forEach((panel, column) => {
        panel.box = { left: column * pitch + margin, top, width: pitch - margin - RIGHT_MARGIN * font, height: panelHeight };
        svg.append(...titles[column].map((text, k) => element("text", { x: panel.box.left, y: y + line * (k + 1) }, text)));
        drawPanel(svg, panel, font);
      });
      y = top + panelHeight + 3.3 * font;
    }
  }
  for (const [name, value] of Object.entries({ width, height: y, viewBox: `0 0 ${width} ${y}` })) svg.setAttribute(name, value);
  return svg;
}
