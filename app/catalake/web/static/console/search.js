// On a phone the facets fold away. Without this script they simply follow the results.
const facets = document.querySelector(".facets");
const narrow = matchMedia("(max-width: 48rem)");
function place() {
  facets.open = !narrow.matches;
  facets.classList.toggle("first", narrow.matches);
}
if (facets) {
  place();
  narrow.onchange = place;
}

const menu = document.querySelector(".menu");
if (menu) {
  document.addEventListener("click", (event) => menu.contains(event.target) || (menu.open = false));
  menu.onkeydown = (event) => {
    if (event.key !== "Escape") return;
    menu.open = false;
    menu.querySelector("summary").focus();
  };
}
