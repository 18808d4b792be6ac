// Launch points, sensor names and arrows along the route, placed anew for each view so that they do not pile up.

const MOST_LABELS = 120;
const MOST_HOMES = 15; // more would hide the sensors
const ARROW_GAP_PX = 170;
const LABEL_PX = 16;
const OWN_GAP_PX = 8; // from a dot's middle to its name
const OTHERS_GAP_PX = 22; // no other dot may be this near to a name, or it could be taken for that one's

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
    const mark = L.marker(placeOf(home), { icon: icon("home", 20, "H"), keyboard: false, bubblingMouseEvents: true });
    mark.bindTooltip(tip(`Launch point: ${home.name}`)).addTo(layer);
  }
}

const ruler = document.createElement("canvas").getContext("2d");

function widthPx(text, sizePx) {
  ruler.font = `${sizePx}px ${getComputedStyle(document.body).fontFamily}`;
  return Math.ceil(ruler.measureText(text).width);
}

function gapPx({ min, max }, { x, y }) {
  return Math.hypot(Math.max(min.x - x, 0, x - max.x), Math.max(min.y - y, 0, y - max.y));
}

function addNames(map, add) {
  const view = map.getBounds();
  const visible = [...sensors.id.keys()].filter((sensor) => view.contains(placeOf(sensors, sensor)));
  if (visible.length > MOST_LABELS) return;
  const points = visible.map((sensor) => map.latLngToContainerPoint(placeOf(sensors, sensor)));
  const homes = sorties.map(({ home }) => map.latLngToContainerPoint(placeOf(home)));
  const frame = $("map").getBoundingClientRect();
  const taken = [...$("map").querySelectorAll(".leaflet-control")].map((control) => {
    const { left, top, right, bottom } = control.getBoundingClientRect();
    return L.bounds([left - frame.left, top - frame.top], [right - frame.left, bottom - frame.top]);
  });
  const page = L.bounds([0, 0], map.getSize());
  visible.forEach((sensor, index) => {
    const size = L.point(widthPx(sensors.short[sensor], 12) + 4, LABEL_PX);
    const [above, beside] = [-OWN_GAP_PX - size.y, -size.y / 2];
    const corners = [
      [-size.x / 2, above], [-size.x / 2, OWN_GAP_PX], [OWN_GAP_PX, beside], [-OWN_GAP_PX - size.x, beside],
      [-4, above], [-4, OWN_GAP_PX], [4 - size.x, above], [4 - size.x, OWN_GAP_PX],
    ];
    const boxAt = (corner) => L.bounds(points[index].add(corner), points[index].add(corner).add(size));
    const isClear = (box) =>
      page.contains(box) &&
      !taken.some((other) => other.overlaps(box)) &&
      homes.every((home) => gapPx(box, home) > 11) &&
      points.every((point, other) => other === index || gapPx(box, point) >= OTHERS_GAP_PX);
    const corner = corners.find((candidate) => isClear(boxAt(candidate)));
    if (!corner) return;
    taken.push(boxAt(corner));
    const content = html("bdi", { "data-sensor": sensor }, sensors.short[sensor]);
    add(placeOf(sensors, sensor), L.divIcon({ className: "label", html: content, iconSize: size, iconAnchor: [-corner[0], -corner[1]] }));
  });
}

function addArrows(map, add) {
  const view = map.getBounds();
  const { track, flown } = current();
  const places = placesOf(flown ?? track);
  const points = places.map((place) => map.project(place));
  const colour = flown ? COLOURS.ink : colourOf(current());
  let sinceLastPx = ARROW_GAP_PX / 2;
  for (let index = 1; index < points.length; index++) {
    const step = points[index].subtract(points[index - 1]);
    sinceLastPx += Math.hypot(step.x, step.y);
    if (sinceLastPx < ARROW_GAP_PX || !view.contains(places[index])) continue;
    sinceLastPx = 0;
    const middle = map.unproject(points[index].subtract(step.divideBy(2)));
    const style = `background: ${colour}; transform: rotate(${Math.atan2(step.y, step.x)}rad)`;
    add(middle, icon("arrow", 12, html("span", { style })));
  }
}
