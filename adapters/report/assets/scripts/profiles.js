// Height, speed and battery along the chosen sortie, with the flown track over the planned one.

function drawProfiles() {
  const { track, flown } = current();
  const overGround = track.alt.map((alt, index) => alt - track.ground[index]);
  const profiles = [
    plan.terrain && { title: "Altitude above the launch point, m", planned: track.alt, recorded: flown?.alt, ground: track.ground },
    // Over hills, the ground below the flown track is not known.
    { title: "Height over ground, m", planned: overGround, recorded: plan.terrain ? null : flown?.alt },
    { title: "Ground speed, m/s", planned: track.speed, recorded: flown?.speed },
    { title: `${plan.paper ? "Budget" : "Battery"} left, %`, planned: track.battery, reserve: plan.paper ? 0 : plan.reservePercent },
  ];
  $("profiles").replaceChildren();
  profiles.filter(Boolean).forEach(drawProfile);
}

function drawProfile({ title, planned, recorded, ground, reserve }) {
  const { track, flown } = current();
  const keys = [
    [key("line dashed", COLOURS.planned), "planned"],
    recorded && [key("line", COLOURS.ink), "flown"],
    ground && [key("line", "#cfd5cb"), "ground"],
    reserve && [key("line dashed", COLOURS.zone), `reserve, ${reserve} %`],
  ].flatMap((entry) => (entry ? [" ", html("span", { class: "muted whole" }, ...entry)] : []));
  const holder = html("div");
  $("profiles").append(html("figure", {}, html("figcaption", {}, title, ...keys), holder));
  const chart = timeChart(holder, title, ground ? 150 : 100);
  const y = valueAxis(chart, planned.concat(recorded ?? [], ground ?? []));
  const points = (times, values) =>
    times.flatMap((time, index) => (time < 0 ? [] : `${chart.x(time).toFixed(1)},${y(values[index]).toFixed(1)}`)).join(" ");
  if (ground) {
    const base = `${chart.x(track.t.at(-1))},${chart.bottom} ${chart.left},${chart.bottom}`;
    chart.add("polygon", { class: "ground", points: `${points(track.t, ground)} ${base}` });
  }
  if (reserve) chart.add("line", { class: "limit", x1: chart.left, x2: chart.right, y1: y(reserve), y2: y(reserve) });
  chart.add("polyline", { class: "series", points: points(track.t, planned) });
  if (recorded) chart.add("polyline", { class: "series recorded", points: points(flown.t, recorded) });
}
