// Wires the parts together, and redraws them for a new width and for paper.

document.documentElement.classList.add("scripted");
setUpTable();
setUpPlayer();
setUpMap();
watch(["sortie", "sensor", "layout"], drawTimeline);
watch(["sortie", "layout"], drawProfiles);
watch(["sortie", "sensor", "layout", "time"], moveCursors);
watch(["sensor", "layout"], drawTank);

// Only the width counts: a phone changes its height whenever its address bar slides away.
state.layout = $("map").clientWidth;
new ResizeObserver(() => {
  if ($("map").clientWidth !== state.layout) update({ layout: $("map").clientWidth });
}).observe($("map"));

for (const [event, printing] of [["beforeprint", true], ["afterprint", false]]) {
  addEventListener(event, () => {
    document.documentElement.classList.toggle("printing", printing);
    update({ printing, layout: $("map").clientWidth });
  });
}

$("print-card")?.addEventListener("click", () => {
  document.documentElement.classList.add("card-only");
  window.print();
});
window.addEventListener("afterprint", () => document.documentElement.classList.remove("card-only"));
