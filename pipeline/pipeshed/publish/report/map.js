// The report's map. BokehJS draws, pans and zooms. Users' text reaches the page only through textContent.
(async () => {
  "use strict";
  const part = (name) => document.getElementById(`map-${name}`);
  const packed = Uint8Array.from(atob(part("data").textContent), (letter) => letter.charCodeAt(0));
  const data = await new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  const { nodes, links, colours } = data;
  const box = part("plot");
  const REACH_PX = 9;

  const across = new Bokeh.Range1d({ start: 0, end: 1 });
  const up = new Bokeh.Range1d({ start: 0, end: 1 });
  const plot = Bokeh.Plotting.figure({
    x_range: across, y_range: up, sizing_mode: "stretch_both", tools: "pan,wheel_zoom", active_scroll: "wheel_zoom",
    toolbar_location: null, x_axis_type: null, y_axis_type: null, min_border: 0, outline_line_color: null,
    background_fill_color: data.shade ? "#f4f4f4" : "white",
  });
  if (data.shade) {
    const [x, y, right, top] = data.shade.bounds;
    plot.image_url({ url: [data.shade.source], x: [x], y: [top], w: [right - x], h: [top - y] });
  }

  const series = (method, style) => {
    const source = new Bokeh.ColumnDataSource({ data: { x: [], y: [] } });
    return { source, glyph: plot[method]({ x: { field: "x" }, y: { field: "y" }, source, ...style }).glyph };
  };
  // One series for each class, after one for the features that have none.
  const slots = Array.from({ length: 1 + Math.max(...data.themes.map((theme) => theme.colours.length)) });
  const lines = slots.map(() => series("line", { line_cap: "round", line_join: "round" }));
  const dots = slots.map(() => series("scatter", { line_color: colours.ink }));
  const fill = ({ source }, xy) => {
    const axis = (offset) => Float64Array.from({ length: xy.length / 2 }, (_, row) => xy[2 * row + offset]);
    source.data = { x: axis(0), y: axis(1) };
  };
  const nodeAt = (row) => nodes.xy.slice(2 * row, 2 * row + 2);
  const linkAt = (row) => links.xy.slice(2 * links.first[row], 2 * links.first[row + 1]);
  const symbol = { size: 11, fill_color: colours.ink, line_color: "white" };
  fill(series("scatter", { ...symbol, marker: "triangle" }), data.devices);
  fill(series("scatter", { ...symbol, marker: "square" }), data.sources.flatMap(nodeAt));

  const fields = (kind) => [...data[kind].fields, ...data.scenarios[part("scenario").value][kind]];
  const theme = () => data.themes[part("theme").value];
  const metresPerPixel = () => (across.end - across.start) / box.clientWidth;
  const number = (value, decimals) =>
    value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals })
      .replaceAll(",", data.language === "en" ? "," : "\u202f");
  const add = (parent, tag, text = "") => Object.assign(parent.appendChild(document.createElement(tag)), { textContent: text });

  function paint() {
    const shown = theme();
    const { classes } = fields(shown.part).find((field) => field.name === shown.name);
    const [paths, places] = [slots.map(() => []), slots.map(() => [])];
    for (let row = 0; row + 1 < links.first.length; row++) {
      const path = paths[shown.part === "links" ? classes[row] + 1 : 0];
      for (let at = 2 * links.first[row]; at < 2 * links.first[row + 1]; at++) path.push(links.xy[at]);
      path.push(NaN, NaN);
    }
    if (shown.part === "nodes") classes.forEach((index, row) => places[index + 1].push(...nodeAt(row)));
    slots.forEach((_, slot) => {
      const colour = shown.colours[slot - 1] ?? colours.no_value;
      lines[slot].glyph.line_color = shown.part === "links" ? colour : colours.network;
      dots[slot].glyph.fill_color = colour;
      fill(lines[slot], paths[slot]);
      fill(dots[slot], places[slot]);
    });
    drawLegend(shown, classes.includes(-1));
    resize();
  }

  function drawLegend(shown, hasGaps) {
    const legend = part("legend");
    legend.replaceChildren();
    add(legend, "b", shown.title);
    const key = (label, shape, colour) => {
      const row = add(legend, "div");
      Object.assign(add(row, "i"), { className: shape }).style.background = colour;
      add(row, "span", label);
    };
    shown.labels.forEach((label, index) => key(label, shown.part, shown.colours[index]));
    if (hasGaps) key(data.words.none, shown.part, colours.no_value);
    key(data.words.source, "source", colours.ink);
    if (data.devices.length) key(data.words.device, "device", colours.ink);
  }

  // Symbols shrink as the network crowds the screen.
  const lengths = links.first.slice(1).map((stop, row) => {
    const [a, b] = [2 * links.first[row], 2 * stop - 2];
    return Math.hypot(links.xy[a] - links.xy[b], links.xy[a + 1] - links.xy[b + 1]);
  });
  const usualLength = Float64Array.from(lengths).sort()[Math.floor(lengths.length * 0.6)] || 1;
  function resize() {
    const size = Math.round(Math.min(10, Math.max(lengths.length > 2000 ? 3 : 7, (0.6 * usualLength) / metresPerPixel())));
    slots.forEach((_, slot) => {
      const weight = theme().weights[slot - 1] ?? 0.8;
      lines[slot].glyph.line_width = size * (theme().part === "links" ? 0.3 * weight : 0.14);
      dots[slot].glyph.setv({ size: size * weight, line_alpha: size > 4 ? 0.8 : 0, line_width: 0.7 });
    });
    if (data.length) {
      const most = 130 * metresPerPixel() * data.length.factor;
      const power = 10 ** Math.floor(Math.log10(most));
      const length = [5, 2, 1].map((step) => step * power).find((each) => each <= most);
      part("scale").textContent = `${number(length, length < 1 ? 2 : 0)} ${data.length.symbol}`;
      part("scale").style.width = `${(130 * length) / most}px`;
    }
  }

  function look(x, y, scale) {
    const [wide, high] = [(box.clientWidth * scale) / 2, (box.clientHeight * scale) / 2];
    across.setv({ start: x - wide, end: x + wide });
    up.setv({ start: y - high, end: y + high });
  }
  const zoom = (scale) => look((across.start + across.end) / 2, (up.start + up.end) / 2, scale);
  function showAll() {
    const [east, north] = [0, 1].map((axis) => links.xy.reduce((most, value, at) => (at % 2 === axis ? Math.max(most, value) : most), 1));
    look(east / 2, north / 2, 1.12 * Math.max(east / box.clientWidth, north / box.clientHeight));
  }

  function nearest(x, y) {
    let found = null;
    let least = (REACH_PX * metresPerPixel()) ** 2;
    for (let at = 0; at < nodes.xy.length; at += 2) {
      const gap = (nodes.xy[at] - x) ** 2 + (nodes.xy[at + 1] - y) ** 2;
      if (gap < least) [least, found] = [gap, ["nodes", at / 2]];
    }
    const source = found && data.sources.includes(found[1]);
    if (found && (theme().part === "nodes" || source)) return found;
    least = (REACH_PX * metresPerPixel()) ** 2;
    for (let row = 0; row + 1 < links.first.length; row++) {
      for (let at = 2 * links.first[row]; at < 2 * links.first[row + 1] - 2; at += 2) {
        const [dx, dy, px, py] = [links.xy[at + 2] - links.xy[at], links.xy[at + 3] - links.xy[at + 1], x - links.xy[at], y - links.xy[at + 1]];
        const share = Math.min(1, Math.max(0, (px * dx + py * dy) / (dx * dx + dy * dy) || 0));
        const gap = (px - share * dx) ** 2 + (py - share * dy) ** 2;
        if (gap < least) [least, found] = [gap, ["links", row]];
      }
    }
    return found;
  }

  function describe(found, left, top) {
    const tip = part("tip");
    tip.hidden = !found;
    if (!found) return;
    const [kind, row] = found;
    const [id, type, ...rest] = fields(kind).map((field) => {
      const value = field.values[row];
      const text = field.words ? field.words[value] : value === null ? "" : `${number(value, field.decimals)} ${field.unit}`;
      return [field.label, text];
    });
    tip.replaceChildren();
    add(tip, "b", `${type[1]} ${id[1]}`);
    const list = add(tip, "dl");
    rest.filter(([, text]) => text).forEach(([label, text]) => [add(list, "dt", label), add(list, "dd", text)]);
    const beside = (at, size, room) => `${Math.max(0, at + 14 + size > room ? at - 14 - size : at + 14)}px`;
    Object.assign(tip.style, { left: beside(left, tip.offsetWidth, box.clientWidth), top: beside(top, tip.offsetHeight, box.clientHeight) });
  }

  function point(event) {
    const frame = box.getBoundingClientRect();
    const [left, top] = [event.clientX - frame.left, event.clientY - frame.top];
    const y = up.end - (top / frame.height) * (up.end - up.start);
    describe(event.buttons ? null : nearest(across.start + left * metresPerPixel(), y), left, top);
  }

  function find() {
    const wanted = part("find").value.trim();
    const [found] = ["nodes", "links"].map((kind) => [kind, data[kind].fields[0].words.indexOf(wanted)]).filter(([, row]) => row >= 0);
    part("find").classList.toggle("missing", Boolean(wanted) && !found);
    if (found) {
      const xy = found[0] === "nodes" ? nodeAt(found[1]) : linkAt(found[1]);
      const [a, b] = [Math.floor, Math.ceil].map((round) => 2 * round((xy.length / 2 - 1) / 2));
      look((xy[a] + xy[b]) / 2, (xy[a + 1] + xy[b + 1]) / 2, Math.min(metresPerPixel(), usualLength / 70));
    }
    describe(found, box.clientWidth / 2, box.clientHeight / 2);
  }

  showAll();
  paint();
  await Bokeh.Plotting.show(plot, box);
  let pending = 0;
  across.change.connect(() => {
    clearTimeout(pending);
    pending = setTimeout(resize, 60);
  });
  new ResizeObserver(() => box.clientWidth && zoom(metresPerPixel())).observe(box);
  for (const type of ["pointermove", "pointerup"]) box.addEventListener(type, point);
  box.addEventListener("mouseleave", () => describe(null));
  for (const name of ["scenario", "theme"]) part(name).addEventListener("change", () => [describe(null), paint()]);
  part("find").addEventListener("change", find);
  part("in").addEventListener("click", () => zoom(metresPerPixel() / 2));
  part("out").addEventListener("click", () => zoom(metresPerPixel() * 2));
  part("all").addEventListener("click", showAll);
  box.dataset.ready = "true";
})();
