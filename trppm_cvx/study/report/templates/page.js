"use strict";
const { rows, lengths, views, films } = JSON.parse(document.getElementById("walk").textContent);
const slider = document.getElementById("step");
const readouts = document.querySelectorAll("#readout tbody tr");
const plots = Object.keys(views).map((kind) => document.getElementById(kind));
const screens = document.querySelectorAll(".film");
const play = document.getElementById("play");
const present = document.getElementById("present");
const numbers = document.getElementById("numbers");
const wideScreen = matchMedia("(min-aspect-ratio: 5/4)");

// Half the thickness of a ball in one dimension, and a radius whose edge is far off any plot.
const INTERVAL = 3;
const HUGE = 1e4;
// Numbers that take more than this share of the window would hide the plots if they were pinned.
const PINNED_SHARE = 0.45;
const KEYS = { " ": 1, ArrowRight: 1, PageDown: 1, ArrowLeft: -1, PageUp: -1 };

function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
}

function showRow(readout, cells, length, k) {
  const last = cells.length - 1;
  const goesOn = k === last && length > last ? `goes on to step ${length}` : "";
  readout.classList.toggle("ended", k > last);
  readout.querySelector("small").textContent = k > last ? `ended at step ${last}` : goesOn;
  readout.querySelectorAll("td").forEach((cell, column) => {
    cell.textContent = cells[Math.min(k, last)][column];
  });
}

function showTrack(overlay, track, k) {
  const point = track.points[Math.min(k, track.points.length - 1)];
  const cursor = overlay.querySelector(".cursor");
  cursor.setAttribute("visibility", point ? "visible" : "hidden");
  if (point) cursor.setAttribute("transform", `translate(${point})`);

  const [x, y, width, height] = track.panel;
  setAttributes(overlay.querySelector("svg"), { x, y, width, height, viewBox: track.panel.join(" ") });
  showBall(overlay, track, k);
}

// A disc or an interval is a rounded rectangle, and the ball of any other norm is a polygon.
function showBall(overlay, track, k) {
  const centre = track.centres[k];
  const radius = centre && track.radii[k] ? Math.min(track.radii[k], HUGE) : 0;
  const [x, y] = centre || [0, 0];
  if (track.corners && !track.flat) {
    const points = track.corners.map(([u, v]) => `${x + radius * u},${y + radius * v}`);
    setAttributes(overlay.querySelector(".shaped"), { points: radius ? points.join(" ") : "" });
    return;
  }
  const half = track.flat ? Math.min(radius, INTERVAL) : radius;
  const box = { x: x - radius, y: y - half, width: 2 * radius, height: 2 * half, rx: half };
  setAttributes(overlay.querySelector(".ball"), box);
}

// A plot that has a wide screen to itself is shown in its wide shape.
function showPlot(figure, k) {
  const { narrow, wide } = views[figure.id];
  const view = figure.matches(".enlarged:not(.paired)") && wideScreen.matches ? wide : narrow;
  const image = figure.querySelector("img");
  narrow.source ??= image.src;
  if (image.src !== view.source) image.src = view.source;
  figure.style.setProperty("--shape", view.width / view.height);
  figure.querySelector(".plot > svg").setAttribute("viewBox", `0 0 ${view.width} ${view.height}`);
  figure.querySelectorAll(".track").forEach((overlay, index) => showTrack(overlay, view.tracks[index], k));
}

function showFilm(screen, film, k) {
  // A long run of a large image has a frame for only some of its steps.
  const frame = film.steps.findLastIndex((step) => step <= k);
  screen.querySelector("img").src = film.images[frame];
  screen.querySelector("small").textContent = `step ${film.steps[frame]}`;
}

function show() {
  const k = slider.valueAsNumber;
  document.getElementById("position").textContent = `step ${k} of ${slider.max}`;
  readouts.forEach((readout, run) => showRow(readout, rows[run], lengths[run], k));
  plots.forEach((figure) => showPlot(figure, k));
  screens.forEach((screen, index) => showFilm(screen, films[index], k));
}

function move(by) {
  slider.stepUp(by);
  show();
}

let player = null;

function setPlaying(playing) {
  clearTimeout(player);
  play.setAttribute("aria-pressed", playing);
  // The first steps, in which most happens, are shown longest.
  const pause = Math.max(60, 500 - 15 * slider.valueAsNumber);
  if (playing) player = setTimeout(() => (move(1), setPlaying(slider.value !== slider.max)), pause);
}

function togglePlaying() {
  const playing = play.getAttribute("aria-pressed") === "false";
  if (playing && slider.value === slider.max) move(-slider.max);
  setPlaying(playing);
}

// The figures cover the window, between the controls and the numbers. None shows the page again.
function enlarge(...figures) {
  const presenting = figures.length > 0;
  document.body.classList.toggle("presenting", presenting);
  present.setAttribute("aria-pressed", presenting);
  present.textContent = presenting ? "Close" : "Present";
  for (const figure of document.querySelectorAll("figure")) {
    figure.classList.toggle("enlarged", figures.includes(figure));
    figure.classList.toggle("paired", figures.includes(figure) && figures.length > 1);
  }
  measure();
  show();
  // A key that was meant for the next step must not press the button that opened the view.
  if (presenting) slider.focus({ preventScroll: true });
  // Where the browser refuses the full screen, the figures still fill the window.
  if (presenting) document.documentElement.requestFullscreen?.().catch(() => {});
  else if (document.fullscreenElement) document.exitFullscreen();
}

// The plots take the height that is left over.
function measure() {
  const above = document.querySelector("#gap .frame").getBoundingClientRect().top + scrollY;
  document.body.style.setProperty("--above", `${above}px`);
  document.body.style.setProperty("--numbers", `${numbers.offsetHeight}px`);
  numbers.classList.toggle("pinned", numbers.offsetHeight <= PINNED_SHARE * innerHeight);
}

function offerMore(table) {
  const [pane, across, down] = table.children;
  const update = () => {
    across.hidden = pane.scrollLeft + pane.clientWidth >= pane.scrollWidth - 2;
    down.hidden = pane.scrollTop + pane.clientHeight >= pane.scrollHeight - 2;
  };
  // The first column and the headings stay in place. A press moves half of what is beside them.
  const corner = pane.querySelector("th");
  across.addEventListener("click", () => pane.scrollBy((pane.clientWidth - corner.offsetWidth) / 2, 0));
  down.addEventListener("click", () => pane.scrollBy(0, (pane.clientHeight - corner.offsetHeight) / 2));
  pane.addEventListener("scroll", update);
  new ResizeObserver(update).observe(pane);
}

function onKey(event) {
  if (!document.body.matches(".presenting")) return;
  if (event.key === "Escape") enlarge();
  if (!(event.key in KEYS)) return;
  // Some browsers press the focused button when Space is let go, so that is prevented too.
  event.preventDefault();
  if (event.type === "keydown") move(event.key === " " && event.shiftKey ? -1 : KEYS[event.key]);
}

for (const button of document.querySelectorAll(".enlarge")) {
  button.addEventListener("click", () => enlarge(button.closest("figure")));
}
present.addEventListener("click", () =>
  document.body.matches(".presenting") ? enlarge() : enlarge(...document.querySelectorAll("#path, #gap")),
);
window.addEventListener("resize", () => (measure(), show()));
new ResizeObserver(measure).observe(numbers);
document.querySelectorAll(".scrolling").forEach(offerMore);
document.addEventListener("fullscreenchange", () => document.fullscreenElement || enlarge());
document.addEventListener("keydown", onKey);
document.addEventListener("keyup", onKey);
play.addEventListener("click", togglePlaying);
slider.addEventListener("input", show);
document.getElementById("back").addEventListener("click", () => move(-1));
document.getElementById("forward").addEventListener("click", () => move(1));
// A browser restores the slider's place after a reload, later than this script runs.
window.addEventListener("pageshow", show);
show();
