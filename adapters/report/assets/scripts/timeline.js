// Who sends when in the chosen sortie: a row for each sensor, with its recorded contacts over its planned slots.

const ROW_PX = 16;
const TALLEST_TIMELINE_PX = 420;

/** Runs of consecutive slots of one sensor. */
function bursts({ slot, sensor }) {
  const found = [];
  slot.forEach((end, row) => {
    const last = found.at(-1);
    if (last?.sensor === sensor[row] && last.end === end - 1) last.end = end;
    else found.push({ sensor: sensor[row], start: end - 1, end });
  });
  return found;
}

function drawTimeline() {
  const { schedule, contacts } = current();
  const recorded = contacts ? [" ", tag("measured", "measured"), html("span", { class: "muted" }, "red: a call that brought nothing")] : [];
  $("timeline-title").replaceChildren("Who sends when ", tag("planned", "planned"), ...recorded);
  const rows = new Map([...new Set([...schedule.sensor, ...(contacts?.sensor ?? [])])].map((sensor, row) => [sensor, row]));
  const rowPx = Math.min(ROW_PX, TALLEST_TIMELINE_PX / rows.size);
  const chart = timeChart($("timeline"), "Who sends when", MARGIN.top + rowPx * Math.max(1, rows.size) + MARGIN.bottom);
  const spans = new Map();
  const addBar = (kind, { sensor, start, end }, inset, about) => {
    const [x, y] = [chart.x(start), chart.top + rowPx * (rows.get(sensor) + inset)];
    const size = { width: Math.max(1, chart.x(end) - x), height: Math.max(1, rowPx * (1 - 2 * inset)) };
    chart.add("rect", { class: kind, x, y, ...size }, svg("title", {}, `${sensors.id[sensor]}: ${about}`));
    spans.set(sensor, [...(spans.get(sensor) ?? []), x, x + size.width]);
  };
  for (const burst of bursts(schedule)) addBar("burst", burst, 0.1, `planned from ${burst.start} to ${burst.end} s`);
  contacts?.sensor.forEach((sensor, row) => {
    const span = { sensor, start: contacts.start_s[row], end: contacts.end_s[row] };
    addBar(contacts.bytes[row] ? "contact" : "contact vain", span, 0.3, `${contacts.text[row]} came`);
  });
  // Each name stands beside its own bars, on the side with more room. Rows that are too thin get none.
  for (const [sensor, edges] of rowPx < ROW_PX ? [] : spans) {
    const [first, last, width] = [least(edges), greatest(edges), widthPx(sensors.short[sensor], 11)];
    const x = first > chart.right - last ? Math.max(0, first - width - 4) : Math.min(chart.right - width, last + 4);
    chart.add("text", { class: "name", x, y: chart.top + rowPx * rows.get(sensor) + 12 }, sensors.short[sensor]);
  }
}
