// The table of sensors. Only one page of it is in the document, so that any number stays quick.

const PAGE_ROWS = innerWidth > 800 ? 25 : 10; // on a phone each row takes two lines or three
const MOST_PRINTED_ROWS = 2000;

/** A column with a `value` is of numbers. */
function tableColumns() {
  const arrived = { title: plan.basis === "measured" ? "On disk" : "Computed", ...sensors.got, kind: plan.basis };
  const left = { title: isFlown ? "Left" : "Not planned", ...sensors.left, kind: plan.basis };
  return [
    { title: "Sensor", text: sensors.id },
    { title: "Planned", ...sensors.planned, kind: "planned" },
    isFlown && arrived,
    !plan.paper && left,
    { title: "Why", text: sensors.why },
  ].filter(Boolean);
}

function tableRow(columns, sensor) {
  const name = html("button", { type: "button" }, key("dot", FILLS[outcomeOf(sensor)]), html("bdi", {}, sensors.id[sensor]));
  // What a sensor did not say itself is worked out, also beside bytes that were measured.
  const kindOf = ({ text, kind }) => (text[sensor].startsWith("about") ? "computed" : (kind ?? "text"));
  const cells = columns.slice(1).map((column) => html("td", { class: kindOf(column) }, column.text[sensor]));
  const row = html("tr", { "data-sensor": sensor }, html("th", { class: "text", scope: "row" }, name), ...cells);
  row.onclick = () => {
    showSensor(sensor);
    $("about-sensor").scrollIntoView({ block: "nearest" });
    $("map").scrollIntoView({ block: "nearest" });
  };
  return row;
}

function setUpTable() {
  const { tHead, tBodies: [body] } = $("sensor-table");
  const columns = tableColumns();
  const compareText = new Intl.Collator("en", { numeric: true }).compare;
  const order = [...sensors.id.keys()];
  let first = 0;
  $("sensor-table").style.setProperty("--amounts", columns.length - 2);

  const markChosen = () => {
    for (const row of body.rows) row.classList.toggle("chosen", state.hasChosen && Number(row.dataset.sensor) === state.sensor);
  };
  const showFrom = (row) => {
    first = row;
    const wanted = $("filter").value.trim().toLowerCase();
    const matching = order.filter((sensor) => `${sensors.id[sensor]}\n${sensors.why[sensor]}`.toLowerCase().includes(wanted));
    const [start, most] = state.printing ? [0, MOST_PRINTED_ROWS] : [first, PAGE_ROWS];
    const shown = matching.slice(start, start + most);
    body.replaceChildren(...shown.map((sensor) => tableRow(columns, sensor)));
    $("shown-rows").textContent = shown.length
      ? `${whole(start + 1)} to ${whole(start + shown.length)} of ${whole(matching.length)}${wanted && ` that match “${wanted}”`}`
      : "No sensor matches.";
    $("pages").hidden = matching.length <= PAGE_ROWS;
    $("previous").disabled = first === 0;
    $("next").disabled = first + PAGE_ROWS >= matching.length;
    markChosen();
  };
  const sortBy = (heading, { value, text }) => {
    const before = heading.getAttribute("aria-sort");
    const ascends = before ? before === "descending" : !value; // amounts start with the largest
    const sign = ascends ? 1 : -1;
    tHead.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", ascends ? "ascending" : "descending");
    // Empty cells go last either way.
    const byText = (a, b) => !text[a] - !text[b] || sign * compareText(text[a], text[b]);
    order.sort(value ? (a, b) => sign * (value[a] - value[b]) : byText);
    showFrom(0);
  };

  const headings = columns.map((column) => {
    const heading = html("th", { class: column.value ? "" : "text", scope: "col" }, html("button", { type: "button" }, column.title));
    heading.onclick = () => sortBy(heading, column);
    return heading;
  });
  tHead.append(html("tr", {}, ...headings));
  $("filter").oninput = () => showFrom(0);
  $("previous").onclick = () => showFrom(first - PAGE_ROWS);
  $("next").onclick = () => showFrom(first + PAGE_ROWS);
  sortBy(headings[0], columns[0]);
  if (sensors.left.value.some(Boolean)) sortBy(headings.at(-2), columns.at(-2)); // those with most left come first
  watch(["printing"], () => showFrom(first));
  watch(["sensor"], markChosen);
}
