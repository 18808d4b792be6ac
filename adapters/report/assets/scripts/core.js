// The plan, what the reader has chosen in it, and small helpers. Users' text is only ever set as text.

const $ = (id) => document.getElementById(id);
const plan = JSON.parse($("payload").textContent);
const { sensors, sorties } = plan;

const COLOURS = { planned: "#1763b8", flown: "#e8710a", other: "#93a1ae", zone: "#b3261e", keepIn: "#6b3fa0", link: "#c2187a", ink: "#17232e" };
// These differ in lightness too, for colour-blind readers and grey printers.
const SHARES = [
  { least: 0.999, colour: "#0b6e4f", name: plan.paper ? "Most data" : plan.flown ? "All arrived" : "All planned" },
  { least: 0.5, colour: "#7cc68d", name: plan.paper ? "Over half of that" : "Over half" },
  { least: 1e-9, colour: "#f6c544", name: "Under half" },
  { least: -1, colour: "#ffffff", name: "Nothing" },
];
const shareColour = (sensor) => SHARES.find(({ least }) => sensors.share[sensor] >= least).colour;

/** For each sensor, the [sortie, row of its schedule] of every slot in which it sends. */
const slotsOf = sensors.id.map(() => []);
sorties.forEach(({ schedule }, sortie) => schedule.sensor.forEach((sensor, row) => slotsOf[sensor].push([sortie, row])));

const state = { sortie: 0, time: 0, sensor: sorties[0].schedule.sensor[0] ?? 0, printing: false };
const watchers = [];

/** Draw now, and again whenever one of these keys is updated. "layout" means that the page's width changed. */
function watch(keys, draw) {
  watchers.push({ keys, draw });
  draw();
}

function update(changes) {
  Object.assign(state, changes);
  for (const { keys, draw } of watchers) if (keys.some((key) => key in changes)) draw();
}

/** Select a sensor, and bring the drone to where it starts to send. */
function showSensor(sensor) {
  const first = slotsOf[sensor].find(([sortie]) => sortie === state.sortie) ?? slotsOf[sensor][0];
  if (!first) return update({ sensor });
  const [sortie, row] = first;
  update({ sensor, time: sorties[sortie].schedule.slot[row] - 0.5, ...(sortie !== state.sortie && { sortie }) });
}

const current = () => sorties[state.sortie];
const endOf = ({ track, flown }) => Math.max(1, Math.ceil(track.t.at(-1)), Math.ceil(flown?.t.at(-1) ?? 0));

/** The row of the schedule that is on now, or -1. Slot j lasts from j - 1 to j. */
const rowNow = () => current().schedule.slot.indexOf(Math.floor(state.time) + 1);

/** A column of a track at the chosen time, held beyond its ends. */
function valueNow(track, column) {
  const { t, [column]: values } = track;
  const next = t.findIndex((time) => time > state.time);
  if (next <= 0) return values.at(next);
  const share = (state.time - t[next - 1]) / (t[next] - t[next - 1]);
  return values[next - 1] + share * (values[next] - values[next - 1]);
}

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const key = (kind, colour = "") => html("i", { class: `key ${kind}`, style: colour && `background: ${colour}` });

const greatest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const brief = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 }).format;
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 }).format;
const precise = new Intl.NumberFormat("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 }).format;
const percent = (share) => `${Math.floor(100 * share + 1e-4)} %`;

/** Cut in the middle, since names mostly differ at their ends. */
function shortened(text, most) {
  const letters = [...text];
  if (letters.length <= most) return text;
  return `${letters.slice(0, Math.floor(most / 2)).join("")}…${letters.slice(1 - Math.ceil(most / 2)).join("")}`;
}

function collected(sensor) {
  const waiting = sensors.waiting ? ` of ${brief(sensors.waiting[sensor])}` : "";
  return `${brief((sensors.arrived ?? sensors.data)[sensor])}${waiting} ${plan.unit}`;
}
