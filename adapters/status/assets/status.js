// Draws the map, the table of sensors and the chosen sensor's history.
"use strict";
document.documentElement.classList.add("scripted");

const $ = (id) => document.getElementById(id);
const season = JSON.parse($("payload").textContent);
const COLOURS = {
  silent: "#17232e",
  full: "#d92d20",
  unheard: "#9b6fd0",
  slowing: "#ffc21a",
  new: "#fff",
  ok: "#2fa87e",
  retired: "#b6c0ca",
};
const NOT_SAID = -1; // in place of the bytes left
const SILENT = -2;
const PAGE_ROWS = 50;
const EXPECTED_COLUMNS = [2, 5]; // the others are measured
const headings = [...$("sensors").tHead.rows[0].cells].map((cell) => cell.textContent);
const stateOf = (sensor) => sensor.cells.at(-1);
const stateText = (sensor) => stateOf(sensor) + (sensor.why && `: ${sensor.why}`);
let chosen = season.order[0];
let shownRows = PAGE_ROWS;

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}
const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS($("chart").namespaceURI, tag), attributes, children);
const dot = (state) => html("span", { class: "key dot", style: `background: ${COLOURS[state]}` });

function amount(bytes) {
  const [size, unit] = [[1e9, "GB"], [1e6, "MB"], [1e3, "kB"]].find(([size]) => bytes >= size) ?? [];
  return size ? `${(bytes / size).toFixed(bytes < 10 * size ? 2 : bytes < 100 * size ? 1 : 0)} ${unit}` : `${bytes} B`;
}

function historyOf(index) {
  return season.days.flatMap(({ on, steps, data, left }) => {
    let sensor = 0;
    const place = steps.findIndex((step) => (sensor += step) === index);
    return place < 0 ? [] : [{ on, data: data[place], left: left[place] }];
  });
}

function drawChart(sensor, visits) {
  const { width, height } = $("chart").getBoundingClientRect();
  const box = { left: 62, right: width - 16, top: 16, bottom: height - 20 };
  const held = Math.max(1, sensor.waiting, ...visits.map(({ data, left }) => data + Math.max(0, left)));
  // A store far larger than anything it held would flatten the bars.
  const most = sensor.capacity && sensor.capacity < 4 * held ? Math.max(held, sensor.capacity) : held;
  const first = visits[0]?.on ?? season.on;
  const span = Date.parse(season.on) - Date.parse(first);
  const bar = Math.max(2, Math.min(16, (box.right - box.left) / (visits.length + 1) / 2));
  const x = (on) => box.left + bar + (span && ((Date.parse(on) - Date.parse(first)) / span) * (box.right - box.left - 2 * bar));
  const y = (bytes) => box.bottom - (bytes / most) * (box.bottom - box.top);
  const column = (kind, left, from, to) => svg("rect", { class: kind, x: left, y: y(to), width: bar, height: y(from) - y(to) });
  const level = (bytes, kind) => svg("line", { class: kind, x1: box.left, x2: width, y1: y(bytes), y2: y(bytes) });
  const label = (text, left, top, anchor, kind = "") => svg("text", { class: kind, x: left, y: top, "text-anchor": anchor }, text);
  const parts = [0, most].flatMap((bytes) => [level(bytes, ""), label(amount(bytes), box.left - 6, y(bytes) + 4, "end")]);
  for (const { on, data, left } of visits) {
    if (left === SILENT) parts.push(label("✕", x(on) - bar / 2, box.bottom - 4, "middle", "silent"));
    else parts.push(column("fetched", x(on) - bar, 0, data), column("left", x(on) - bar, data, data + Math.max(0, left)));
  }
  parts.push(column("expected", x(season.on) + 2, 0, sensor.waiting), label(first, box.left, height - 4, "start"));
  if (span) parts.push(label(season.on, width, height - 4, "end"));
  if (sensor.capacity && sensor.capacity <= most) {
    parts.push(level(sensor.capacity, "capacity"), label("full", width, y(sensor.capacity) - 4, "end", "capacity"));
  }
  $("chart").replaceChildren(...parts);
}

function drawHistory() {
  const sensor = season.sensors[chosen];
  const visits = historyOf(chosen);
  $("chosen").textContent = sensor.cells[0];
  $("about").replaceChildren(dot(stateOf(sensor)), stateText(sensor));
  drawChart(sensor, visits);
  const words = { [NOT_SAID]: "not known", [SILENT]: "no answer", 0: "nothing" };
  const row = ({ on, data, left }) =>
    html("tr", {}, html("td", { class: "text" }, on), html("td", {}, amount(data)), html("td", {}, words[left] ?? amount(left)));
  const none = html("tr", {}, html("td", { class: "text", colspan: 3 }, "No flight has reached it yet."));
  $("visits").replaceChildren(...(visits.length ? visits.map(row).reverse() : [none]));
}

function sensorRow(index) {
  const sensor = season.sensors[index];
  const figure = (column) => {
    const kind = EXPECTED_COLUMNS.includes(column) ? "planned" : "";
    return html("td", { class: kind, "data-title": headings[column] }, sensor.cells[column]);
  };
  const row = html(
    "tr",
    { class: index === chosen ? "chosen" : "" },
    html("th", { class: "text" }, html("button", {}, html("bdi", {}, sensor.cells[0]))),
    ...[1, 2, 3, 4, 5].map(figure),
    html("td", { class: "text" }, dot(stateOf(sensor)), stateText(sensor)),
  );
  row.onclick = () => choose(index);
  return row;
}

function drawTable() {
  const wanted = $("find").value.trim().toLowerCase();
  const found = season.order.filter((index) => {
    const sensor = season.sensors[index];
    return sensor.cells[0].toLowerCase().includes(wanted) || stateOf(sensor) === wanted;
  });
  $("sensors").tBodies[0].replaceChildren(...found.slice(0, shownRows).map(sensorRow));
  $("more").hidden = found.length <= shownRows;
  $("more").textContent = `Show more of the ${found.length.toLocaleString("en")}`;
}

// Returns a function that rings the chosen sensor.
function drawMap() {
  const renderer = L.canvas({ tolerance: 14 }); // a thumb need not hit the dot
  const map = L.map("map", { renderer, maxZoom: 20, zoomSnap: 0.1, scrollWheelZoom: false });
  map.on("focus", () => map.scrollWheelZoom.enable()).on("blur", () => map.scrollWheelZoom.disable());
  map.attributionControl.setPrefix(false);
  L.control.scale({ imperial: false }).addTo(map);
  const placed = season.order.filter((index) => season.sensors[index].at[0] !== null);
  // A site across the antimeridian stays in one piece.
  const middle = season.sensors[placed[0]].at[1];
  const placeOf = ({ at: [lat, lon] }) => [lat, lon + 360 * Math.round((middle - lon) / 360)];
  map.fitBounds(placed.map((index) => placeOf(season.sensors[index])), { padding: [60, 30], maxZoom: 18 });
  const radius = placed.length > 300 ? 4 : 7;
  for (const index of placed.reverse()) { // the most pressing on top
    const sensor = season.sensors[index];
    L.circleMarker(placeOf(sensor), { radius, color: "#17232e", weight: 1, fillColor: COLOURS[stateOf(sensor)], fillOpacity: 1 })
      .bindTooltip(() => html("span", {}, sensor.cells[0])) // Leaflet would read a string as HTML
      .on("click", () => choose(index))
      .addTo(map);
  }
  const attribution = "© OpenStreetMap contributors, SRTM · © OpenTopoMap (CC BY-SA)";
  const tiles = L.tileLayer(`${season.tiles}/{z}/{x}/{y}.png`, { maxNativeZoom: 17, maxZoom: 20, opacity: 0.7, attribution });
  $("tiles").onchange = ({ target }) => (target.checked ? tiles.addTo(map) : tiles.remove());
  const states = Object.keys(COLOURS).filter((state) => season.sensors.some((sensor) => stateOf(sensor) === state));
  $("legend").append(...states.map((state) => html("span", {}, dot(state), state)));
  const ring = L.circleMarker([0, 0], { radius: radius + 6, color: "#1763b8", weight: 3, fill: false, interactive: false });
  return () => {
    const sensor = season.sensors[chosen];
    if (sensor.at[0] === null) return ring.remove();
    ring.unbindTooltip().setLatLng(placeOf(sensor)).addTo(map);
    ring.bindTooltip(html("span", {}, sensor.cells[0]), { permanent: true, direction: "top", offset: [0, -radius - 6] });
    map.panInside(placeOf(sensor));
  };
}

const ringChosen = drawMap();

function draw() {
  ringChosen();
  drawHistory();
  drawTable();
}

function choose(index) {
  chosen = index;
  draw();
  $("history").scrollIntoView({ block: "nearest" });
}

$("find").oninput = drawTable;
$("more").onclick = () => {
  shownRows *= 2;
  drawTable();
};
window.addEventListener("resize", drawHistory);
draw();
