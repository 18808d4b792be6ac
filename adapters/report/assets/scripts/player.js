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

  watch(["sortie"], () => {
    $("sortie").value = state.sortie;
    $("time").max = endOf(current());
    $("which-sortie").textContent = sorties.length > 1 ? `: sortie ${state.sortie + 1} of ${sorties.length}` : "";
  });
  watch(["sortie", "time"], describeNow);
}

function describeNow() {
  const { track, schedule } = current();
  const row = rowNow();
  $("time").value = state.time;
  $("clock").textContent = `${Math.floor(state.time)} s`;
  $("vitals").textContent = [
    `${Math.round(valueNow(track, "alt") - valueNow(track, "ground"))} m up`,
    `${valueNow(track, "speed").toFixed(1)} m/s`,
    `${plan.paper ? "budget" : "battery"} ${percent(valueNow(track, "battery") / 100)}`,
  ].join(" · ");
  if (row < 0) return $("sending").replaceChildren("No sensor is sending");
  $("sending").replaceChildren(
    html("strong", {}, html("bdi", {}, shortened(sensors.id[schedule.sensor[row]], 40))),
    ` sends at ${brief(schedule.power[row])} mW from ${whole(schedule.distance[row])} m`,
  );
}
