"use strict";
const { rows, tracks, films } = JSON.parse(document.getElementById("walk").textContent);
const slider = document.getElementById("step");
const readouts = document.querySelectorAll("#readout tbody tr");
const overlays = document.querySelectorAll(".track");
const screens = document.querySelectorAll(".film");
const play = document.getElementById("play");

// Half the thickness of a ball in one dimension, and a radius whose edge is far off any plot.
const INTERVAL = 3;
const HUGE = 1e4;

function showRow(readout, cells, k) {
  const last = cells.length - 1;
  readout.classList.toggle("ended", k > last);
  readout.querySelector("small").textContent = k > last ? `ended at step ${last}` : "";
  readout.querySelectorAll("td").forEach((cell, column) => {
    cell.textContent = cells[Math.min(k, last)][column];
  });
}

function showTrack(overlay, track, k) {
  const point = track.points[Math.min(k, track.points.length - 1)];
  const cursor = overlay.querySelector(".cursor");
  cursor.setAttribute("visibility", point ? "visible" : "hidden");
  if (point) cursor.setAttribute("transform", `translate(${point})`);

  const centre = track.centres[k];
  const radius = centre && track.radii[k] ? Math.min(track.radii[k], HUGE) : 0;
  const half = track.flat ? Math.min(radius, INTERVAL) : radius;
  const [x, y] = centre || [0, 0];
  const box = { x: x - radius, y: y - half, width: 2 * radius, height: 2 * half, rx: half };
  const ball = overlay.querySelector(".ball");
  for (const [name, value] of Object.entries(box)) ball.setAttribute(name, value);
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
  readouts.forEach((readout, run) => showRow(readout, rows[run], k));
  overlays.forEach((overlay, index) => showTrack(overlay, tracks[index], k));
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

// The figure covers the window, and the controls stay above it. Null shows the whole page again.
function enlarge(figure) {
  document.body.classList.toggle("presenting", figure !== null);
  for (const button of document.querySelectorAll(".enlarge")) {
    const chosen = button.closest("figure") === figure;
    button.closest("figure").classList.toggle("enlarged", chosen);
    button.setAttribute("aria-pressed", chosen);
    button.textContent = chosen ? "Close" : "Enlarge";
  }
  // Where the browser refuses the full screen, the figure still fills the window.
  if (figure) document.documentElement.requestFullscreen?.().catch(() => {});
  else if (document.fullscreenElement) document.exitFullscreen();
}

for (const button of document.querySelectorAll(".enlarge")) {
  const figure = button.closest("figure");
  button.addEventListener("click", () => enlarge(figure.matches(".enlarged") ? null : figure));
}
document.addEventListener("fullscreenchange", () => document.fullscreenElement || enlarge(null));
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") enlarge(null);
  const by = { ArrowLeft: -1, ArrowRight: 1, PageUp: -1, PageDown: 1 }[event.key];
  if (by && document.body.matches(".presenting") && event.target !== slider) move(by);
});
play.addEventListener("click", togglePlaying);
slider.addEventListener("input", show);
document.getElementById("back").addEventListener("click", () => move(-1));
document.getElementById("forward").addEventListener("click", () => move(1));
// A browser restores the slider's place after a reload, later than this script runs.
window.addEventListener("pageshow", show);
show();
