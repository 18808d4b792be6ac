// The plan, what the reader has chosen in it, and small helpers. Users' text is only ever set as text.

const $ = (id) => document.getElementById(id);
const plan = JSON.parse($("payload").textContent);
const { sensors, sorties } = plan;
const isFlown = plan.basis !== "planned";

const COLOURS = { planned: "#1763b8", other: "#93a1ae", zone: "#b3261e", keepIn: "#6b3fa0", link: "#c2187a", ink: "#17232e" };
// For all, some and none of a sensor's data. They differ in lightness too, for colour-blind readers and grey printers.
const FILLS = {
  planned: ["#1763b8", "#a9cbf0", "#ffffff"],
  computed: ["#6b3fa0", "#cdb8e8", "#ffffff"],
  measured: ["#0b6e4f", "#f6c544", "#e5484d"],
}[plan.basis];
const OUTCOMES = {
  planned: [plan.paper ? "Sends" : "To be emptied", "Part planned", "None planned"],
  computed: [plan.paper ? "Sent" : "Emptied, computed", "In part", "Nothing"],
  measured: ["Emptied", "In part", "Nothing came"],
}[plan.basis];

function outcomeOf(sensor) {
  const [got, left] = [sensors.got.value[sensor], sensors.left.value[sensor]];
  if (plan.paper) return got > 0 ? 0 : 2;
  return left === 0 ? 0 : got > 0 ? 1 : 2;
}

/** For each sensor, the [sortie, row of its schedule] of every slot in which it sends. */
const slotsOf = sensors.id.map(() => []);
sorties.forEach(({ schedule }, sortie) => schedule.sensor.forEach((sensor, row) => slotsOf[sensor].push([sortie, row])));

const state = {
  sortie: Math.max(0, sorties.findIndex(({ flown }) => flown)),
  time: 0,
  sensor: sorties[0].schedule.sensor[0] ?? 0,
  hasChosen: false,
  printing: false,
};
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

/** Select a sensor, and a sortie that serves it. */
function showSensor(sensor) {
  const serving = slotsOf[sensor].map(([sortie]) => sortie);
  const isElsewhere = serving.length > 0 && !serving.includes(state.sortie);
  update({ sensor, hasChosen: true, ...(isElsewhere && { sortie: serving[0], time: 0 }) });
}

const current = () => sorties[state.sortie];
const endOf = ({ track, flown }) => Math.max(1, Math.ceil(track.t.at(-1)), Math.ceil(flown?.t.at(-1) ?? 0));

/** Who is sending at the chosen time: by the record once the sortie is flown, and by the plan until then. */
function sendersNow() {
  const { schedule, flown, contacts } = current();
  if (!flown) {
    const row = schedule.slot.indexOf(Math.floor(state.time) + 1); // slot j lasts from j - 1 to j
    return row < 0 ? [] : [schedule.sensor[row]];
  }
  return (contacts?.sensor ?? []).filter((_, row) => contacts.start_s[row] <= state.time && state.time < contacts.end_s[row]);
}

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
const tag = (kind, text) => html("span", { class: `tag ${kind}` }, text);

const greatest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const brief = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 }).format;
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 }).format;

/** The stylesheet holds the drones' colours. */
const droneColours = Array.from({ length: plan.drones }, (_, index) => {
  const probe = document.body.appendChild(key(`drone-${index + 1}`));
  const colour = getComputedStyle(probe).getPropertyValue("--drone");
  probe.remove();
  return colour;
});
const colourOf = ({ drone }) => droneColours[drone - 1];

function aboutSensor(sensor) {
  const got = `${sensors.got.text[sensor]} ${{ planned: "planned", computed: "computed", measured: "on disk" }[plan.basis]}`;
  if (plan.paper) return `${got}.`;
  if (sensors.left.value[sensor] === 0) return `${got}, nothing left.`;
  return `${got}, ${sensors.left.text[sensor]} left. ${sensors.why[sensor]}.`;
}
