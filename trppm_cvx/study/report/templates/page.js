"use strict";
const { rows, tracks } = JSON.parse(document.getElementById("walk").textContent);
const slider = document.getElementById("step");
const readouts = document.querySelectorAll("#readout tbody tr");
const overlays = document.querySelectorAll(".track");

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

  // Step k's ball lies around the iterate before it.
  const centre = track.points[k - 1];
  const radius = centre && track.radii[k] ? Math.min(track.radii[k], HUGE) : 0;
  const half = track.flat ? Math.min(radius, INTERVAL) : radius;
  const [x, y] = centre || [0, 0];
  const box = { x: x - radius, y: y - half, width: 2 * radius, height: 2 * half, rx: half };
  const ball = overlay.querySelector(".ball");
  for (const [name, value] of Object.entries(box)) ball.setAttribute(name, value);
}

function show() {
  const k = slider.valueAsNumber;
  document.getElementById("position").textContent = `step ${k} of ${slider.max}`;
  readouts.forEach((readout, run) => showRow(readout, rows[run], k));
  overlays.forEach((overlay, index) => showTrack(overlay, tracks[index], k));
}

function move(by) {
  slider.stepUp(by);
  show();
}

slider.addEventListener("input", show);
document.getElementById("back").addEventListener("click", () => move(-1));
document.getElementById("forward").addEventListener("click", () => move(1));
// A browser restores the slider's place after a reload, later than this script runs.
window.addEventListener("pageshow", show);
show();
