// The water tank (the paper's Fig. 3 and Eq. 31) of the chosen sensor, over all its sorties.

const FEWEST_TANK_PLACES = 12; // keeps a tank or two from filling the page

function setUpTank() {
  $("tank-sensor").append(...sensors.short.map((name, sensor) => new Option(name, sensor)));
  $("tank-sensor").onchange = ({ target }) => showSensor(Number(target.value));
  watch(["sensor", "layout"], drawTank);
}

function drawTank() {
  const { sensor } = state;
  const isShared = slotsOf[sensor][0]?.[0] !== slotsOf[sensor].at(-1)?.[0];
  const tanks = slotsOf[sensor].map(([sortie, row]) => {
    const { slot, floor, power, airtime, distance } = sorties[sortie].schedule;
    const time = `${isShared ? `sortie ${sortie + 1}, ` : ""}${slot[row] - 1} s`;
    const about = `${time}: ${brief(power[row])} mW for ${airtime[row]} s from ${distance[row]} m`;
    return { time, about, floor: floor[row], level: floor[row] + power[row], airtime: airtime[row] };
  });
  $("tank-sensor").value = sensor;
  $("tank-name").replaceChildren(html("bdi", {}, sensors.id[sensor]));
  $("tank-summary").textContent = tanks.length ? `${sensors.planned.text[sensor]} for ${sensors.energy[sensor]}` : "it sends nothing in this plan";

  const places = Math.max(FEWEST_TANK_PLACES, tanks.length);
  const chart = newChart($("tank"), "Water tank", 160, places);
  const y = valueAxis(chart, tanks.map(({ level }) => level));
  const pitch = chart.x(1) - chart.x(0);
  const width = pitch > 4 ? 0.86 * pitch : pitch;
  const longest = greatest(tanks.map(({ airtime }) => airtime)) || 1;
  tanks.forEach(({ time, about, floor, level, airtime }, index) => {
    const x = chart.x(index) + (pitch - width) / 2;
    chart.add(
      "g",
      {},
      svg("title", {}, about),
      svg("rect", { class: "floor", x, width, y: y(floor), height: y(0) - y(floor) }),
      svg("rect", { class: "water", x, width: Math.max(1, (width * airtime) / longest), y: y(level), height: y(floor) - y(level) }),
    );
    if (index % Math.ceil((isShared ? 110 : 50) / pitch) === 0 && x < chart.right - 40) chart.labelBelow(x + width / 2, time);
  });
}
