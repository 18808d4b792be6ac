// The choice of sortie, the time slider, and the line that says who is sending.

const PLAYBACK_S = 30; // a whole sortie plays in this time, or in its own if that is shorter

function setUpPlayer() {
  let frame = null;
  const pause = () => {
    cancelAnimationFrame(frame);
    frame = null;
    $("play").textContent = "Play";
  };
  const advance = (before) => {
    frame = requestAnimationFrame((now) => {
      const end = endOf(current());
      const elapsedS = (now - (before ?? now)) / 1000;
      update({ time: Math.min(end, state.time + elapsedS * Math.max(1, end / PLAYBACK_S)) });
      if (state.time < end) advance(now);
      else pause();
    });
  };
  $("play").onclick = () => {
    if (frame !== null) return pause();
    if (state.time >= endOf(current())) update({ time: 0 });
    $("play").textContent = "Pause";
    advance();
  };
  $("time").oninput = ({ target }) => {
    pause();
    update({ time: Number(target.value) });
  };
  $("sortie").onchange = ({ target }) => update({ sortie: Number(target.value), time: 0 });

  watch(["sortie"], describeSortie);
  watch(["sortie", "time"], describeNow);
}

function describeSortie() {
  const { file, home, place, cells, cautions, flown } = current();
  $("sortie").value = state.sortie;
  $("time").max = endOf(current());
  Object.assign($("mission-file"), { href: file, textContent: file });
  $("showing").replaceChildren(flown ? tag("measured", "flown") : tag("planned", "planned"));
  const cell = ([title, text, kind]) => html("div", {}, html("dt", {}, title), html("dd", { class: kind }, text));
  $("about-sortie").replaceChildren(
    html("p", {}, "From ", html("strong", {}, html("bdi", {}, home.name)), " ", html("span", { class: "muted whole" }, place)),
    ...cautions.map((caution) => html("p", { class: "danger" }, caution)),
    html("dl", {}, ...cells.map(cell)),
  );
}

function describeNow() {
  const { track, flown, contacts } = current();
  $("time").value = state.time;
  $("clock").textContent = `${Math.floor(state.time)} s`;
  const vitals = flown
    ? [`${Math.round(valueNow(flown, "alt"))} m above home`, `${valueNow(flown, "speed").toFixed(1)} m/s`]
    : [
        `${Math.round(valueNow(track, "alt") - valueNow(track, "ground"))} m up`,
        `${valueNow(track, "speed").toFixed(1)} m/s`,
        `${Math.floor(valueNow(track, "battery"))} % left`,
      ];
  $("vitals").textContent = vitals.join(" · ");
  const names = sendersNow().map((sensor) => sensors.short[sensor]).join(", ");
  const [some, none] = flown ? ["Calling ", contacts ? "No call" : "No contacts were recorded"] : ["Due to send: ", "No sensor is due to send"];
  $("sending").replaceChildren(...(names ? [some, html("strong", {}, html("bdi", {}, names))] : [none]));
}
