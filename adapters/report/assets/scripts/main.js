// Wires the parts together, and redraws them for a new width and for paper.

document.documentElement.classList.add("scripted");
setUpTable();
setUpPlayer();
setUpMap();
setUpTank();
// The charts are drawn only while they show: until then they have no width.
watch(["sortie", "layout"], () => $("flight").open && (drawTimeline(), drawProfiles()));
watch(["sortie", "layout", "time"], moveCursors);
$("flight").ontoggle = () => $("flight").open && (drawTimeline(), drawProfiles(), moveCursors());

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
