// The frame that all charts share: scales, axes, and a cursor that follows the time slider.

const MARGIN = { left: 44, right: 16, top: 8, bottom: 20 };

/** A round step that cuts a span into at most about `count` parts. */
function roundStep(span, count) {
  const power = 10 ** Math.floor(Math.log10(span / count));
  return power * [1, 2, 5, 10].find((factor) => factor * power * 1.0001 >= span / count);
}

/** Replaces what `parent` holds with an empty chart that is `span` units wide. */
function newChart(parent, label, height, span) {
  const width = Math.max(parent.clientWidth, 200);
  const root = svg("svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
  parent.replaceChildren(root);
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const add = (...description) => root.appendChild(svg(...description));
  return {
    root, left, right, top, bottom, add,
    x: (value) => left + ((right - left) * value) / span,
    labelBelow: (x, text) => add("text", { x, y: bottom + 14, "text-anchor": "middle" }, text),
    labelBeside: (y, text) => add("text", { x: left - 6, y: y + 4, "text-anchor": "end" }, text),
  };
}

/** Draws an upright axis that covers these values and zero, and returns its scale. */
function valueAxis(chart, values) {
  const [smallest, largest] = [Math.min(0, least(values)), Math.max(0, greatest(values))];
  const step = roundStep(largest - smallest || 1, 4);
  // A few centimetres below zero are not worth a step of their own.
  const [low, high] = [Math.floor(smallest / step + 0.1), Math.max(1, Math.ceil(largest / step - 0.05))];
  const y = (value) => chart.bottom - ((chart.bottom - chart.top) * (value / step - low)) / (high - low);
  for (let tick = low; tick <= high; tick++) {
    chart.add("line", { class: "grid", x1: chart.left, x2: chart.right, y1: y(tick * step), y2: y(tick * step) });
    chart.labelBeside(y(tick * step), brief(tick * step));
  }
  return y;
}

/** A chart along the chosen sortie. A click on it sets the time. */
function timeChart(parent, label, height) {
  const end = endOf(current());
  const chart = newChart(parent, label, height, end);
  const step = Math.max(1, roundStep(end, (chart.right - chart.left) / 55));
  for (let time = 0; time <= end; time += step) {
    chart.add("line", { class: "grid", x1: chart.x(time), x2: chart.x(time), y1: chart.top, y2: chart.bottom });
    chart.labelBelow(chart.x(time), whole(time));
  }
  chart.add("line", { class: "cursor", y1: chart.top, y2: chart.bottom, "data-left": chart.left, "data-right": chart.right });
  chart.root.onclick = ({ clientX }) => {
    const share = (clientX - chart.root.getBoundingClientRect().left - chart.left) / (chart.right - chart.left);
    update({ time: end * Math.min(1, Math.max(0, share)) });
  };
  return chart;
}

function moveCursors() {
  for (const cursor of document.querySelectorAll(".chart .cursor")) {
    const [left, right] = [Number(cursor.dataset.left), Number(cursor.dataset.right)];
    const x = left + ((right - left) * state.time) / endOf(current());
    cursor.parentNode.append(fill(cursor, { x1: x, x2: x }, [])); // last, so that it lies on top
  }
}
