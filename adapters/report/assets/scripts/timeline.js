// The schedule of the chosen sortie: a row for each sensor, in the order in which they first send.

const ROW_PX = 13;
const TALLEST_TIMELINE_PX = 420;

/** Runs of consecutive slots of one sensor. */
function bursts({ slot, sensor, airtime }) {
  const found = [];
  slot.forEach((end, row) => {
    const last = found.at(-1);
    if (last?.sensor === sensor[row] && last.end === end - 1) Object.assign(last, { end, on: last.on + airtime[row] });
    else found.push({ sensor: sensor[row], start: end - 1, end, on: airtime[row] });
  });
  return found;
}

function drawTimeline() {
  const { schedule } = current();
  const rows = new Map([...new Set(schedule.sensor)].map((sensor, row) => [sensor, row]));
  const rowPx = Math.min(ROW_PX, TALLEST_TIMELINE_PX / rows.size);
  const chart = timeChart($("timeline"), "Schedule", MARGIN.top + rowPx * Math.max(1, rows.size) + MARGIN.bottom);
  const top = (sensor) => chart.top + rowPx * rows.get(sensor);
  for (const [sensor, row] of rows) {
    if (row % Math.ceil(ROW_PX / rowPx)) continue;
    const y = top(sensor) + rowPx / 2;
    chart.add("line", { class: "grid", x1: chart.left, x2: chart.right, y1: y, y2: y });
    chart.labelBeside(y, shortened(sensors.id[sensor], 9)).append(svg("title", {}, sensors.id[sensor]));
  }
  for (const { sensor, start, end, on } of bursts(schedule)) {
    const bar = chart.add(
      "rect",
      {
        class: sensor === state.sensor ? "burst selected" : "burst",
        x: chart.x(start),
        y: top(sensor) + 0.1 * rowPx,
        width: Math.max(1, chart.x(end) - chart.x(start)),
        height: Math.max(2, 0.8 * rowPx),
        opacity: 0.4 + (0.6 * on) / (end - start),
      },
      svg("title", {}, `${sensors.id[sensor]}: ${start} to ${end} s`),
    );
    bar.onclick = (event) => {
      event.stopPropagation();
      update({ sensor, time: start });
    };
  }
}
