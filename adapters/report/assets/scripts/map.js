// The map: sensors, routes, holds, zones and the moving drone.

const MOST_SVG_SENSORS = 1500; // SVG prints sharper, a canvas stays quick
const REACH_PX = 24; // a tap this near to a sensor chooses it
const placeOf = ({ x, y }, index = 0) => [y[index], x[index]];
const placesOf = (columns) => columns.x.map((_, index) => placeOf(columns, index));
const tip = (text) => () => html("span", {}, text); // Leaflet would read a string as HTML
const icon = (className, size, content = "") => L.divIcon({ className, iconSize: [size, size], html: content });

function setUpMap() {
  const map = L.map("map", {
    ...(plan.polar ? { crs: L.CRS.Simple, minZoom: -12, maxZoom: 5 } : { maxZoom: 22 }),
    preferCanvas: sensors.id.length > MOST_SVG_SENSORS,
    zoomSnap: 0.1,
    scrollWheelZoom: false,
  });
  // The wheel scrolls the page until the reader has clicked on the map.
  map.on("focus", () => map.scrollWheelZoom.enable()).on("blur", () => map.scrollWheelZoom.disable());
  map.attributionControl.setPrefix(false);
  L.control.scale({ imperial: false, maxWidth: 140 }).addTo(map);
  const north = L.control({ position: "topright" });
  north.onAdd = () => html("div", { class: "north", title: plan.polar ? "North at the launch point" : "North" }, "N");
  north.addTo(map);

  const routes = sorties.map((sortie) =>
    L.polyline(placesOf(sortie.track), { color: colourOf(sortie), weight: 1.5, opacity: 0.55, dashArray: "4 4" }),
  );
  const boundsOf = (index) => {
    const { home, flown } = sorties[index];
    return L.latLngBounds([placeOf(home), ...(flown ? placesOf(flown) : [])]).extend(routes[index].getBounds());
  };
  const site = sorties.reduce((bounds, _, index) => bounds.extend(boundsOf(index)), L.latLngBounds(placesOf(sensors)));
  let framed = site;
  const frame = (bounds) => map.fitBounds((framed = bounds), { paddingTopLeft: [28, 64], paddingBottomRight: [28, 40], animate: false });
  watch(["layout"], () => {
    map.invalidateSize({ animate: false });
    frame(framed);
  });
  $("whole-site").onclick = () => frame(site);

  for (const zone of plan.zones) {
    const style = { color: COLOURS.zone, weight: 1.5, fillOpacity: 0.18 };
    L.polygon(placesOf(zone), style).bindTooltip(tip(`No-fly zone: ${zone.name}`), { sticky: true }).addTo(map);
  }
  for (const zone of plan.keepIn) {
    const style = { color: COLOURS.keepIn, weight: 2, dashArray: "8 5", fill: false };
    L.polygon(placesOf(zone), style).bindTooltip(tip(`Keep in: ${zone.name}`), { sticky: true }).addTo(map);
  }
  for (const drive of plan.drives) L.polyline(placesOf(drive), { color: COLOURS.other, weight: 5, opacity: 0.6, interactive: false }).addTo(map);
  routes.forEach((route, sortie) => route.bindTooltip(tip(`Sortie ${sortie + 1}`), { sticky: true }).addTo(map));
  map.on("click", ({ containerPoint }) => {
    const gaps = sensors.id.map((_, sensor) => map.latLngToContainerPoint(placeOf(sensors, sensor)).distanceTo(containerPoint));
    if (least(gaps) <= REACH_PX) showSensor(gaps.indexOf(least(gaps)));
  });
  watchers.push({
    keys: ["sensor"],
    draw: () => map.getBounds().contains(placeOf(sensors, state.sensor)) || map.panTo(placeOf(sensors, state.sensor), { animate: false }),
  });
  drawChosenSortie(map);
  drawSensors(map);
  drawDrone(map);
  annotate(map);
  offerTiles(map);
  drawLegend();
  watchers.unshift({ keys: ["sortie"], draw: () => frame(boundsOf(state.sortie)) });
}

function drawChosenSortie(map) {
  const planned = L.polyline([], { weight: 3, dashArray: "7 7", interactive: false }).addTo(map);
  const recorded = L.polyline([], { color: COLOURS.ink, weight: 1.75, interactive: false, className: "flown" }).addTo(map);
  // The paper's track runs from the first sensor to the last, but its mission starts and ends at home.
  const transit = L.polyline([], { color: COLOURS.other, weight: 2, dashArray: "4 6", interactive: false }).addTo(map);
  const stops = L.layerGroup().addTo(map);
  watch(["sortie"], () => {
    const { track, flown, holds, home } = current();
    planned.setLatLngs(placesOf(track)).setStyle({ color: colourOf(current()) });
    recorded.setLatLngs(flown ? placesOf(flown) : []);
    if (plan.paper) transit.setLatLngs([placeOf(track, track.t.length - 1), placeOf(home), placeOf(track)]);
    stops.clearLayers();
    holds.seconds.forEach((seconds, index) => {
      const style = { radius: 10, color: colourOf(current()), weight: 1.5, fillOpacity: 0.1, className: "hold" };
      L.circleMarker(placeOf(holds, index), style).bindTooltip(tip(`Hold for ${seconds} s`)).addTo(stops).bringToBack();
    });
  });
}

function drawSensors(map) {
  // Those that still hold data come last, and so lie on top.
  const order = [...sensors.id.keys()].sort((a, b) => outcomeOf(a) - outcomeOf(b));
  const dots = order.map((sensor) => {
    const style = { weight: 1, fillColor: FILLS[outcomeOf(sensor)], fillOpacity: 1, className: `sensor sensor-${sensor}`, sensor };
    return L.circleMarker(placeOf(sensors, sensor), style);
  });
  const resize = () => {
    const points = placesOf(sensors).map((place) => map.project(place));
    const gapsPx = points.slice(1).map((point, index) => point.distanceTo(points[index]));
    const crowded = gapsPx.sort((a, b) => a - b)[gapsPx.length >> 1] < 10;
    for (const dot of dots) {
      const { fillColor } = dot.options;
      const color = crowded && fillColor !== "#ffffff" ? fillColor : COLOURS.ink; // outlines would hide the colours
      dot.setStyle({ radius: crowded ? 2.5 : 6, color });
    }
  };
  resize();
  map.on("zoomend", resize);
  L.featureGroup(dots)
    .bindTooltip(({ options: { sensor } }) => html("span", {}, sensors.id[sensor]))
    .addTo(map);
  watch(["sensor"], () => {
    const about = [html("strong", {}, html("bdi", {}, sensors.id[state.sensor])), `: ${aboutSensor(state.sensor)}`];
    const hint = html("span", { class: "muted" }, "Tap a sensor for its name and figures. Zoom in for more names.");
    $("about-sensor").replaceChildren(...(state.hasChosen ? about : [hint]));
  });
}

function drawDrone(map) {
  // A renderer of their own, so that moving them does not redraw every sensor.
  map.createPane("moving").style.cssText = "z-index: 450; pointer-events: none";
  const moving = { renderer: L.svg({ pane: "moving" }), interactive: false };
  const links = L.polyline([], { ...moving, color: COLOURS.link, weight: 2.5, dashArray: "2 5", className: "radio-link" }).addTo(map);
  const drone = L.marker([0, 0], { icon: icon("drone", 20), interactive: false, keyboard: false, zIndexOffset: 1000 }).addTo(map);
  const chosen = L.circleMarker([0, 0], { ...moving, radius: 13, color: COLOURS.link, weight: 3, fill: false, className: "cursor" });
  watch(["sensor"], () => state.hasChosen && chosen.setLatLng(placeOf(sensors, state.sensor)).addTo(map));
  watch(["sortie", "time"], () => {
    const track = current().flown ?? current().track;
    const place = [valueNow(track, "y"), valueNow(track, "x")];
    drone.setLatLng(place).setOpacity(state.time > 0 ? 1 : 0); // at the start it would hide the launch point
    links.setLatLngs(state.time > 0 ? sendersNow().map((sensor) => [place, placeOf(sensors, sensor)]) : []);
  });
}

function offerTiles(map) {
  const tiles = L.tileLayer(`${plan.tiles}/{z}/{x}/{y}.png`, {
    maxNativeZoom: 17,
    maxZoom: 22,
    opacity: 0.7,
    attribution: "© OpenStreetMap contributors, SRTM · © OpenTopoMap (CC BY-SA)",
  });
  $("tiles").parentElement.hidden = plan.polar;
  $("tiles").onchange = ({ target }) => (target.checked ? tiles.addTo(map) : tiles.remove());
}

function drawLegend() {
  const entries = [
    ...OUTCOMES.map((name, outcome) => sensors.id.some((_, sensor) => outcomeOf(sensor) === outcome) && [key("dot", FILLS[outcome]), name]),
    ...droneColours.map((colour, index) => [key("line dashed", colour), plan.drones > 1 ? `Drone ${index + 1}, planned` : "Planned"]),
    sorties.some(({ flown }) => flown) && [key("line", COLOURS.ink), "Flown"],
    plan.paper && [key("line dashed", COLOURS.other), "To and from home"],
    plan.drives.length > 0 && [key("line", COLOURS.other), "Drive"],
    sorties.some(({ holds }) => holds.seconds.length) && [key("hold"), "Hold"],
    plan.zones.length > 0 && [key("zone"), "No-fly zone"],
    plan.keepIn.length > 0 && [key("line dashed", COLOURS.keepIn), "Keep in"],
    [fill(key("home"), {}, ["H"]), "Launch point"],
  ];
  $("legend").append(...entries.filter(Boolean).map((entry) => html("li", {}, ...entry)));
}
