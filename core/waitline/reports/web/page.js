"use strict";
// Whatever came from a user is set as textContent, never as markup.
const SVG = document.querySelector("svg").namespaceURI;

function add(parent, tag, attributes = {}, words = "") {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const made = inSvg ? document.createElementNS(SVG, tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = words;
  return parent.appendChild(made);
}

function fill(holder, header, rows) {
  holder.replaceChildren();
  if (!rows.length) return;
  const table = add(holder, "table");
  const line = (tag, cells) => {
    const row = add(table, "tr");
    cells.forEach(cell => add(row, tag, {}, cell));
  };
  line("th", header);
  rows.forEach(cells => line("td", cells));
}

function stepper(root, {header, frames}) {
  const controls = add(root, "div", {class: "controls"});
  const back = add(controls, "button", {}, "Back"), next = add(controls, "button", {}, "Next");
  const slider = add(controls, "input", {
    type: "range", max: frames.length - 1, value: 0, "aria-label": "step"});
  const count = add(controls, "span");
  const story = add(root, "p", {class: "story", "aria-live": "polite"});
  const jobs = add(root, "div", {class: "wide"});
  const future = add(root.querySelector(".lanes"), "div", {class: "future"});
  function show(place) {
    const frame = frames[slider.value = place];
    future.style.left = frame.at + "%";
    count.textContent = `step ${place + 1} of ${frames.length}`;
    story.textContent = frame.story;
    fill(jobs, header, frame.rows);
    back.disabled = place === 0;
    next.disabled = place === frames.length - 1;
  }
  back.onclick = () => show(+slider.value - 1);
  next.onclick = () => show(+slider.value + 1);
  slider.oninput = () => show(+slider.value);
  show(0);
}

function explorer(root, {start, step, clock, unit, arrivals, lines}) {
  const count = arrivals.length, LEFT = 48, TALL = 150, GAP = 30, FEWEST = 8;
  const controls = add(root, "div", {class: "controls"});
  const picture = add(root, "svg", {role: "img", "aria-label": "waits and queues over time"});
  const where = add(root, "p", {"aria-live": "polite"}), readout = add(root, "div", {class: "wide"});
  let from = 0, to = count, cells = [], wide = 1, dragged = null, band;

  const brief = value => String(+value.toPrecision(3));
  function scale(time) {
    if (!unit) return ["time units", 1];
    const seconds = time * unit;
    const [name, length] = [["d", 86400], ["h", 3600], ["min", 60]].find(own => seconds >= 2 * own[1]) ||
      (seconds >= 1 || !seconds ? ["s", 1] : ["ms", 0.001]);
    return [name, length / unit];
  }
  const span = value => unit ? `${brief(value / scale(value)[1])} ${scale(value)[0]}` : brief(value);
  function when(place, inFull) {
    const time = start + place * step, shown = (to - from) * step;
    const [name, length] = scale(count * step);
    if (!clock) return +(time / length).toPrecision(5) + (inFull && unit ? ` ${name}` : "");
    const stamp = new Date(time * 1000).toISOString().replace("T", " ");
    const first = clock === "stamp" && (inFull || shown > 86400) ? 5 * !inFull : 11;
    return stamp.slice(first, shown < 20 ? 23 : shown < 1800 || inFull ? 19 : 16);
  }
  function gather(first, last) {
    const sum = (values, weights) => {
      let total = 0;
      for (let i = first; i < last; i++) total += values[i] * (weights ? weights[i] : 1);
      return total;
    };
    const jobs = sum(arrivals);
    return {first, last, jobs,
      waits: lines.map(line => jobs ? sum(line.waits, arrivals) / jobs : null),
      present: lines.map(line => sum(line.present) / (last - first))};
  }
  const x = place => LEFT + (place - from) / (to - from) * wide;
  const placeOf = event => Math.min(Math.max(
    from + (event.clientX - picture.getBoundingClientRect().left - LEFT) / wide * (to - from),
    from), to);

  function panel(key, top, title) {
    const most = Math.max(...cells.flatMap(cell => cell[key])) || 1;
    const [name, length] = key === "waits" ? scale(most) : ["jobs", 1];
    const y = value => top + TALL * (1 - value / most);
    add(picture, "text", {x: LEFT, y: top - 10}, `${title} (${name})`);
    const power = 10 ** Math.floor(Math.log10(most / length / 2));
    const tick = power * [1, 2, 5, 10].find(n => most / length / (n * power) <= 5);
    for (let value = 0; value * length <= most; value += tick) {
      const at = y(value * length);
      add(picture, "path", {d: `M${LEFT} ${at}h${wide}`, stroke: "#e5e5e5"});
      add(picture, "text", {x: LEFT - 5, y: at + 4, "text-anchor": "end"}, brief(value));
    }
    lines.forEach((line, i) => {
      const d = cells.map((cell, at) => cell[key][i] === null ? "" :
        `${at && cells[at - 1][key][i] !== null ? "L" : "M"}${x(cell.first)} ${y(cell[key][i])}` +
        `H${x(cell.last)}`).join("");
      add(picture, "path", {d, fill: "none", stroke: line.colour,
        "stroke-width": Math.max(2.4 * 0.7 ** i, 1)});
    });
  }
  function draw() {
    wide = root.clientWidth - LEFT - 8;
    const each = Math.ceil((to - from) / Math.max(wide / 5, 1)), foot = 2 * (TALL + GAP);
    cells = [];
    for (let i = from; i < to; i += each) cells.push(gather(i, Math.min(i + each, to)));
    picture.replaceChildren();
    picture.setAttribute("width", root.clientWidth);
    picture.setAttribute("height", foot + 40);
    panel("waits", GAP - 6, "Mean wait of those who arrive");
    panel("present", TALL + 2 * GAP, "Present, on average");
    const ticks = Math.max(Math.floor(wide / 130), 2);
    for (let i = 0; i <= ticks; i++) {
      const place = from + (to - from) * i / ticks;
      add(picture, "text", {x: x(place), y: foot + 16,
        "text-anchor": i === 0 ? "start" : i === ticks ? "end" : "middle"}, when(place));
    }
    add(picture, "text", {x: LEFT + wide / 2, y: foot + 34, "text-anchor": "middle"},
      clock ? "time, by the log's clock" :
        `time since the first arrival (${scale(count * step)[0]})`);
    band = add(picture, "rect", {y: GAP - 6, height: foot - GAP + 6, fill: "#0002"});
    tell(gather(from, to));
  }
  function tell(cell) {
    where.textContent = `From ${when(cell.first, true)} to ${when(cell.last, true)}, ` +
      `${cell.jobs.toLocaleString("en")} job(s) arrived.`;
    fill(readout, ["discipline", "mean wait", "jobs present"], lines.map((line, i) =>
      [line.name, cell.jobs ? span(cell.waits[i]) : "-", brief(cell.present[i])]));
    readout.querySelectorAll("td:first-child").forEach((name, i) =>
      name.prepend(add(name, "span", {class: "key", style: `background:${lines[i].colour}`})));
  }
  function zoom(first, last) {
    const size = Math.min(Math.max(Math.round(last - first), FEWEST), count);
    from = Math.min(Math.max(Math.round((first + last - size) / 2), 0), count - size);
    to = from + size;
    draw();
  }
  function mark(first, last) {
    band.setAttribute("x", x(first));
    band.setAttribute("width", x(last) - x(first));
  }
  const moves = {"Zoom in": [0.25, -0.25], "Zoom out": [-0.5, 0.5], Earlier: [-0.5, -0.5],
    Later: [0.5, 0.5], "Show all": [-count, count]};
  for (const [name, [left, right]] of Object.entries(moves)) {
    add(controls, "button", {}, name).onclick = () =>
      zoom(from + left * (to - from), to + right * (to - from));
  }
  picture.onpointerdown = event => { dragged = placeOf(event); };
  picture.onpointermove = event => {
    const place = placeOf(event);
    if (dragged !== null) return mark(Math.min(dragged, place), Math.max(dragged, place));
    const cell = cells.find(own => place <= own.last);
    mark(cell.first, cell.last);
    tell(cell);
  };
  picture.onpointerup = picture.onpointerleave = event => {
    const began = dragged, place = placeOf(event);
    dragged = null;
    if (began === null) return;
    if (Math.abs(x(place) - x(began)) > 8) zoom(Math.min(began, place), Math.max(began, place));
    else picture.onpointermove(event);
  };
  picture.onpointercancel = () => { dragged = null; };
  addEventListener("resize", draw);
  draw();
}

for (const root of document.querySelectorAll("[data-shows]")) {
  (root.classList.contains("stepper") ? stepper : explorer)(root, JSON.parse(root.dataset.shows));
}
