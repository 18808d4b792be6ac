// Launch points, sensor names and arrows along the route, placed anew for each view so that they do not pile up.

const MOST_LABELS = 120;
const MOST_HOMES = 15; // more would hide the sensors
const ARROW_GAP_PX = 170;

function annotate(map) {
  const layer = L.layerGroup().addTo(map);
  const add = (place, mark) => L.marker(place, { icon: mark, interactive: false, keyboard: false, zIndexOffset: -1000 }).addTo(layer);
  const draw = () => {
    layer.clearLayers();
    addHomes(map, layer);
    addNames(map, add);
    addArrows(map, add);
  };
  map.on("moveend", draw);
  watch(["sortie"], draw);
}

function addHomes(map, layer) {
  const homes = new Map(sorties.map(({ home }) => [String(placeOf(home)), home]));
  const visible = [...homes.values()].filter((home) => map.getBounds().contains(placeOf(home)));
  for (const home of visible.length > MOST_HOMES ? [current().home] : visible) {
    const mark = L.marker(placeOf(home), { icon: icon("home", 20, "H"), keyboard: false });
    mark.bindTooltip(tip(`Launch point: ${home.name}`)).addTo(layer);
  }
}

function addNames(map, add) {
  const view = map.getBounds();
  const visible = [...sensors.id.keys()].filter((sensor) => view.contains(placeOf(sensors, sensor)));
  if (visible.length > MOST_LABELS) return;
  const points = visible.map((sensor) => map.latLngToContainerPoint(placeOf(sensors, sensor)));
  const around = (point, px) => L.bounds(point.subtract([px, px]), point.add([px, px]));
  const homes = sorties.map(({ home }) => map.latLngToContainerPoint(placeOf(home)));
  const taken = [...points.map((point) => around(point, 5)), ...homes.map((point) => around(point, 10))];
  const page = L.bounds([0, 0], map.getSize());
  visible.forEach((sensor, index) => {
    const name = shortened(sensors.id[sensor], 16);
    const size = L.point(7 * name.length, 14);
    const corners = [[-size.x / 2, -24], [-size.x / 2, 10], [11, -7], [-size.x - 11, -7]];
    for (const [dx, dy] of corners) {
      const corner = points[index].add([dx, dy]);
      const box = L.bounds(corner, corner.add(size));
      if (!page.contains(box) || taken.some((other) => other.overlaps(box))) continue;
      taken.push(box);
      const content = html("bdi", {}, name);
      add(placeOf(sensors, sensor), L.divIcon({ className: "label", html: content, iconSize: size, iconAnchor: [-dx, -dy] }));
      break;
    }
  });
}

function addArrows(map, add) {
  const view = map.getBounds();
  const places = placesOf(current().track);
  const points = places.map((place) => map.project(place));
  let sinceLastPx = ARROW_GAP_PX / 2;
  for (let index = 1; index < points.length; index++) {
    const step = points[index].subtract(points[index - 1]);
    sinceLastPx += Math.hypot(step.x, step.y);
    if (sinceLastPx < ARROW_GAP_PX || !view.contains(places[index])) continue;
    sinceLastPx = 0;
    const middle = map.unproject(points[index].subtract(step.divideBy(2)));
    add(middle, icon("arrow", 13, html("span", { style: `transform: rotate(${Math.atan2(step.y, step.x)}rad)` })));
  }
}
