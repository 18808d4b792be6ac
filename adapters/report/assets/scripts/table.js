// The table of sensors. Only one page of it is in the document, so that any number stays quick.

const PAGE_ROWS = 25;
const MOST_PRINTED_ROWS = 2000;

function tableColumns() {
  const energyUnit = plan.paper ? "mJ" : "J";
  const sortiesOf = slotsOf.map((slots) => [...new Set(slots.map(([sortie]) => sortie + 1))].join(", "));
  return [
    { title: "Sensor", values: sensors.id },
    !plan.paper && { title: "Share", values: sensors.share, format: percent },
    { title: "Why not more", values: sensors.shortfall },
    { title: `Arrived, ${plan.unit}`, values: sensors.arrived, format: precise },
    { title: `Planned, ${plan.unit}`, values: sensors.data, format: precise },
    { title: `Waiting, ${plan.unit}`, values: sensors.waiting, format: precise },
    { title: `By the clock, ${plan.unit}`, values: sensors.byClock, format: precise },
    { title: `By progress, ${plan.unit}`, values: sensors.byProgress, format: precise },
    { title: `Spent, ${energyUnit}`, values: sensors.spent, format: precise },
    { title: `Energy, ${energyUnit}`, values: sensors.energy, format: precise },
    sensors.priority.some((priority) => priority !== 1) && { title: "Priority", values: sensors.priority, format: brief },
    sorties.length > 1 && { title: "Sortie", values: sortiesOf },
  ].filter((column) => column?.values);
}

function tableRow(columns, sensor) {
  const name = html("button", { type: "button", title: sensors.id[sensor] }, key("dot", shareColour(sensor)), sensors.id[sensor]);
  const cells = columns.slice(1).map(({ values, format }) =>
    format ? html("td", {}, format(values[sensor])) : html("td", { class: "text" }, values[sensor] || "–"),
  );
  const row = html("tr", { "data-sensor": sensor }, html("th", { class: "text", scope: "row" }, name), ...cells);
  row.onclick = () => {
    showSensor(sensor);
    $("tank-figure").scrollIntoView({ block: "nearest", behavior: "smooth" });
  };
  return row;
}

function setUpTable() {
  const { tHead, tBodies: [body] } = $("sensor-table");
  const columns = tableColumns();
  const compareText = new Intl.Collator("en", { numeric: true }).compare;
  const order = [...sensors.id.keys()];
  let first = 0;

  const markChosen = () => {
    for (const row of body.rows) row.classList.toggle("chosen", Number(row.dataset.sensor) === state.sensor);
  };
  const showFrom = (row) => {
    first = row;
    const wanted = $("filter").value.trim().toLowerCase();
    const matching = order.filter((sensor) => `${sensors.id[sensor]}\n${sensors.shortfall[sensor]}`.toLowerCase().includes(wanted));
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
  const sortBy = (heading, { values, format }) => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    tHead.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    // Empty cells go last either way.
    const byText = (a, b) => !values[a] - !values[b] || sign * compareText(values[a], values[b]);
    order.sort(format ? (a, b) => sign * (values[a] - values[b]) : byText);
    showFrom(0);
  };

  const headings = columns.map((column) => {
    const heading = html("th", { class: column.format ? "" : "text", scope: "col" }, html("button", { type: "button" }, column.title));
    heading.onclick = () => sortBy(heading, column);
    return heading;
  });
  tHead.append(html("tr", {}, ...headings));
  $("filter").oninput = () => showFrom(0);
  $("previous").onclick = () => showFrom(first - PAGE_ROWS);
  $("next").onclick = () => showFrom(first + PAGE_ROWS);
  sortBy(headings[0], columns[0]);
  watch(["printing"], () => showFrom(first));
  watch(["sensor"], markChosen);
}
