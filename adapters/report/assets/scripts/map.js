// The map: sensors, routes, holds, zones and the moving drone.

const MOST_SVG_SENSORS = 1500; // SVG prints sharper, a canvas stays quick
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

  const routes = sorties.map(({ track }) => L.polyline(placesOf(track), { color: COLOURS.other, weight: 1.5 }));
  const boundsOf = (index) => {
    const { home, flown } = sorties[index];
    return L.latLngBounds([placeOf(home), ...(flown ? placesOf(flown) : [])]).extend(routes[index].getBounds());
  };
  const site = sorties.reduce((bounds, _, index) => bounds.extend(boundsOf(index)), L.latLngBounds(placesOf(sensors)));
  let framed = site;
  const frame = (bounds) => map.fitBounds((framed = bounds), { padding: [36, 36], animate: false });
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
  routes.forEach((route, sortie) => {
    route.bindTooltip(tip(`Sortie ${sortie + 1}`), { sticky: true }).addTo(map);
    route.on("click", () => update({ sortie, time: 0 }));
  });
  drawChosenSortie(map);
  drawSensors(map);
  drawDrone(map);
  annotate(map);
  offerTiles(map);
  drawLegend();
  watchers.push({ keys: ["sortie"], draw: () => frame(boundsOf(state.sortie)) });
}

function drawChosenSortie(map) {
  const planned = L.polyline([], { color: COLOURS.planned, weight: 3.5, interactive: false }).addTo(map);
  const recorded = L.polyline([], { color: COLOURS.flown, weight: 2.5, dashArray: "5 9", interactive: false, className: "flown" }).addTo(map);
  // The paper's track runs from the first sensor to the last, but its mission starts and ends at home.
  const transit = L.polyline([], { color: COLOURS.other, weight: 2, dashArray: "4 6", interactive: false }).addTo(map);
  const stops = L.layerGroup().addTo(map);
  watch(["sortie"], () => {
    const { track, flown, holds, home } = current();
    planned.setLatLngs(placesOf(track));
    recorded.setLatLngs(flown ? placesOf(flown) : []);
    if (plan.paper) transit.setLatLngs([placeOf(track, track.t.length - 1), placeOf(home), placeOf(track)]);
    stops.clearLayers();
    holds.seconds.forEach((seconds, index) => {
      const style = { radius: 9, color: COLOURS.planned, weight: 2, fillOpacity: 0.1, className: "hold" };
      L.circleMarker(placeOf(holds, index), style).bindTooltip(tip(`Hold for ${seconds} s`)).addTo(stops).bringToBack();
    });
  });
}

function drawSensors(map) {
  const crowded = sensors.id.length > 200;
  const dots = sensors.id.map((_, sensor) => {
    const fillColor = shareColour(sensor);
    const color = crowded && sensors.share[sensor] > 0 ? fillColor : COLOURS.ink; // outlines would hide the colours
    const style = { radius: crowded ? 2.5 : 5.5, color, weight: 1, fillColor, fillOpacity: 1, className: "sensor", sensor };
    return L.circleMarker(placeOf(sensors, sensor), style);
  });
  L.featureGroup(dots)
    .bindTooltip(({ options: { sensor } }) => html("span", {}, `${sensors.id[sensor]}: ${collected(sensor)}`))
    .on("click", (event) => showSensor(event.propagatedFrom.options.sensor))
    .addTo(map);
}

function drawDrone(map) {
  // A renderer of their own, so that moving them does not redraw every sensor.
  map.createPane("moving").style.cssText = "z-index: 450; pointer-events: none";
  const moving = { renderer: L.svg({ pane: "moving" }), interactive: false };
  const link = L.polyline([], { ...moving, color: COLOURS.link, weight: 2.5, dashArray: "2 5", className: "radio-link" }).addTo(map);
  const ghost = L.circleMarker([0, 0], { ...moving, radius: 5, stroke: false, fillColor: COLOURS.flown, fillOpacity: 1, className: "cursor" });
  const drone = L.marker([0, 0], { icon: icon("drone", 20), interactive: false, keyboard: false, zIndexOffset: 1000 }).addTo(map);
  const chosen = L.circleMarker([0, 0], { ...moving, radius: 6, color: COLOURS.ink, weight: 3, fill: false, className: "cursor" }).addTo(map);
  watch(["sensor"], () => chosen.setLatLng(placeOf(sensors, state.sensor)));
  const placeNow = (track) => [valueNow(track, "y"), valueNow(track, "x")];
  watch(["sortie", "time"], () => {
    const { track, flown, schedule } = current();
    const row = rowNow();
    drone.setLatLng(placeNow(track)).setOpacity(state.time > 0 ? 1 : 0); // at the start it would hide the launch point
    link.setLatLngs(row < 0 ? [] : [placeNow(track), placeOf(sensors, schedule.sensor[row])]);
    if (flown) ghost.setLatLng(placeNow(flown)).addTo(map);
    else ghost.remove();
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
    ...SHARES.map(({ colour, name }) => [key("dot", colour), name]),
    [key("line", COLOURS.planned), "Planned"],
    sorties.some(({ flown }) => flown) && [key("line dashed", COLOURS.flown), "Flown"],
    plan.paper && [key("line dashed", COLOURS.other), "To and from home"],
    sorties.length > 1 && [key("line", COLOURS.other), "Other sorties"],
    sorties.some(({ holds }) => holds.seconds.length) && [key("hold"), "Hold"],
    plan.zones.length > 0 && [key("zone"), "No-fly zone"],
    plan.keepIn.length > 0 && [key("line dashed", COLOURS.keepIn), "Keep in"],
    [fill(key("home"), {}, ["H"]), "Launch point"],
    [key("drone"), "Drone"],
  ];
  $("legend").append(...entries.filter(Boolean).map((entry) => html("li", {}, ...entry)));
}
