// Moves a figure through the frames drawn in the rebuild. Without this script the figure stands still.
for (const figure of document.querySelectorAll("figure[data-frames]")) {
  const image = figure.querySelector("img");
  const source = figure.querySelector("source");
  const sliders = [...figure.querySelectorAll("input")];
  const start = [image.src, source?.srcset];
  const frames = JSON.parse(figure.dataset.frames).map((frame) => frame ?? start);

  const show = ([wide, narrow]) => {
    if (source) source.srcset = narrow;
    image.src = wide;
  };
  const move = () => {
    let index = 0;
    for (const slider of sliders) {
      const stops = JSON.parse(slider.dataset.stops);
      index = index * stops.length + slider.valueAsNumber;
      slider.nextElementSibling.value = stops[slider.value];
      slider.setAttribute("aria-valuetext", stops[slider.value]);
    }
    show(frames[index]);
  };

  figure.addEventListener("input", move);
  image.addEventListener("error", () => { // the page was copied without its frames
    figure.querySelector(".sliders").hidden = true;
    show(start);
  }, { once: true });
  figure.querySelector(".sliders").hidden = false;
  move();
}

// Marks the code, tables and equations that are wider than the page, for book.css to show that they scroll.
const mark = (box) => {
  const overhang = box.scrollWidth - box.clientWidth;
  box.classList.toggle("scrolls", overhang > 1);
  box.classList.toggle("at-end", box.scrollLeft > overhang - 2);
};
// The mark changes a box's height, so it waits for the next frame and does not set off the observer at once.
const resized = new ResizeObserver((entries) => requestAnimationFrame(() => entries.forEach(({ target }) => mark(target))));
for (const box of document.querySelectorAll("article :is(pre, .equation > div, .text_html, .pst-scrollable-table-container)")) {
  resized.observe(box);
  document.fonts.ready.then(() => mark(box)); // an equation's width depends on its font
  box.addEventListener("scroll", () => mark(box));
}

// On a phone the table of contents is a drawer, which the theme leaves over the page.
document.addEventListener("click", ({ target }) => target.closest("a[href^='#']") && target.closest("dialog")?.close());

// A claim's link leads to a cell. Open the table of verdicts there.
const openClaims = () => {
  if (!location.hash.startsWith("#cell-")) return;
  let next = document.getElementById(location.hash.slice(1))?.nextElementSibling;
  for (; next && !next.id.startsWith("cell-"); next = next.nextElementSibling) {
    const fold = next.matches("details.claims") ? next : next.querySelector("details.claims");
    if (fold) fold.open = true;
  }
};
addEventListener("hashchange", openClaims);
openClaims();

// Paper is white, so print in the light theme.
let screenTheme;
const setPrinting = (isPrinting) => {
  const settings = document.documentElement.dataset;
  screenTheme ??= settings.theme;
  settings.theme = isPrinting ? "light" : screenTheme;
  if (!isPrinting) screenTheme = undefined;
};
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
matchMedia("print").addEventListener("change", ({ matches }) => setPrinting(matches));
