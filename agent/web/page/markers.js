// The upper canvas: scatterers, transmitter, tracks, suggested cells, rigs and the chosen cell.
import { cellAt, toMetres } from "./cells.js";
import { blank, find, FONT } from "./dom.js";
import { drawEstimates } from "./location.js";
import { drawSectors, overlap } from "./sectors.js";
/** @import {Box} from "./sectors.js" */
/** @import {Survey} from "./survey.js" */
/** @import {Antenna, Grid, LatLon, Point, Scatterer, TrackPoint} from "./types.js" */
/** @import {Viewport} from "./viewport.js" */
/** @typedef {CanvasRenderingContext2D} Pen */

const INK = "#17202e";
const TRANSMITTER = "#d7263d";
const FITTED = "#ff9f1c";
const NOT_LIVE = "#8d97a7";
/** More names than this would hide the map. */
const MOST_LABELS = 12;
const LONGEST_LABEL = 20;

const canvas = find("markers", HTMLCanvasElement);

/**
 * @param {Survey} survey
 * @param {Viewport} view
 * @param {{tracks: boolean, faintTracks: boolean, scatterers: boolean, estimates: boolean, nameAreas: boolean, heightM: number, pointer?: Point}} shown
 */
export function drawMarkers(survey, view, shown) {
  const g = blank(canvas);
  if (!survey.site) return;
  const { grid, transmitter } = survey.site;
  /** @param {LatLon} position */
  const place = (position) => view.toScreen(toMetres(grid, position));
  g.lineJoin = g.lineCap = "round";
  g.font = `600 12px ${FONT}`;
  g.textBaseline = "middle";

  if (shown.estimates) drawEstimates(g, survey, view);
  g.globalAlpha = shown.faintTracks ? 0.35 : 1;
  for (const [device, track] of shown.tracks ? survey.tracks : []) drawTrack(g, track, place, survey.colourOf(device));
  g.globalAlpha = 1;
  for (const scatterer of (shown.scatterers && survey.model?.scatterers) || []) drawScatterer(g, place(scatterer), scatterer, view.pxPerM);
  for (const next of suggestions(survey, shown.heightM)) drawSuggestion(g, place(next), next.order, next.colour, next.atThisHeight);
  const masts = survey.network ? drawSectors(g, survey.network, view, { alone: survey.alone, nameAreas: shown.nameAreas }) : [];
  if (transmitter) masts.push(drawTransmitter(g, place(transmitter), transmitter.antenna));
  for (const rig of survey.rigs.values()) {
    const { position } = rig.status;
    const colour = survey.isLive(rig) ? survey.colourOf(rig.device) : NOT_LIVE;
    const last = position ?? survey.tracks.get(rig.device)?.at(-1);
    if (last) drawRig(g, place(last), position ? colour : NOT_LIVE, survey.rigs.size <= MOST_LABELS ? rig.device : "", masts);
  }
  if (shown.pointer) outlineCell(g, grid, view, shown.pointer);
}

/**
 * Where they overlap, those at this height and then the first to visit end up on top.
 * @param {Survey} survey
 * @param {number} heightM
 */
function suggestions(survey, heightM) {
  return [...survey.rigs.values()]
    .filter((rig) => survey.isLive(rig))
    .flatMap(({ device, status }) => (status.advice?.next ?? []).map((next, i) => (
      { ...next, order: i + 1, colour: survey.colourOf(device), atThisHeight: next.height_m === heightM }
    )))
    .sort((a, b) => Number(a.atThisHeight) - Number(b.atThisHeight) || b.order - a.order);
}

/**
 * @param {Pen} g
 * @param {string} colour
 * @param {number} width
 */
function stroke(g, colour, width) {
  g.strokeStyle = colour;
  g.lineWidth = width;
  g.stroke();
}

/**
 * @param {Pen} g
 * @param {string} colour
 */
function fill(g, colour) {
  g.fillStyle = colour;
  g.fill();
}

/**
 * @param {Pen} g
 * @param {Point} at
 * @param {number} radius
 */
function circle(g, at, radius) {
  g.beginPath();
  g.arc(at.x, at.y, radius, 0, 2 * Math.PI);
}

/**
 * A polygon whose corners are evenly spaced clockwise about a point.
 * @param {Pen} g
 * @param {Point} at
 * @param {number[]} radii
 * @param {number} [start] is the first corner's angle from north, in corners.
 */
function polygon(g, at, radii, start = 0) {
  g.beginPath();
  radii.forEach((radius, i) => {
    const azimuth = (2 * Math.PI * (i + start)) / radii.length;
    g.lineTo(at.x + radius * Math.sin(azimuth), at.y - radius * Math.cos(azimuth));
  });
  g.closePath();
}

/**
 * @param {Pen} g
 * @param {TrackPoint[]} track
 * @param {(position: LatLon) => Point} place
 * @param {string} colour
 */
function drawTrack(g, track, place, colour) {
  g.beginPath();
  track.forEach((point, i) => {
    const { x, y } = place(point);
    if (point.leg === track[i - 1]?.leg) g.lineTo(x, y);
    else g.moveTo(x, y);
  });
  stroke(g, "#ffffff99", 3);
  stroke(g, colour, 1.25);
}

/**
 * One that is only indicative is hollow. From close by, a fitted one shows its response in each direction, over the 20 dB below its strongest.
 * @param {Pen} g
 * @param {Point} at
 * @param {Scatterer} scatterer
 * @param {number} pxPerM
 */
function drawScatterer(g, at, { src_db: responses, fitted }, pxPerM) {
  const rangeDb = 20;
  if (fitted && pxPerM > 4 && responses.length > 2) {
    const strongest = Math.max(...responses);
    polygon(g, at, responses.map((db) => 4 + 18 * Math.max(0, 1 + (db - strongest) / rangeDb)), 0.5);
    fill(g, "#ffffff55");
    stroke(g, "#17202e80", 1);
  }
  polygon(g, at, Array(4).fill(pxPerM > 1 ? 4.5 : 3));
  if (fitted) fill(g, FITTED);
  else stroke(g, "#ffffffb0", 3);
  stroke(g, INK, 1);
}

/**
 * @param {Pen} g
 * @param {Point} at
 * @param {Antenna} [antenna]
 * @returns {Box} which no label may cover.
 */
function drawTransmitter(g, at, antenna) {
  if (antenna) {
    const radians = Math.PI / 180;
    const facing = (antenna.azimuth_deg - 90) * radians;
    const half = (antenna.beamwidth_deg / 2) * radians;
    g.beginPath();
    g.moveTo(at.x, at.y);
    g.arc(at.x, at.y, 40, facing - half, facing + half);
    g.closePath();
    fill(g, `${TRANSMITTER}30`);
    stroke(g, TRANSMITTER, 1);
  }
  polygon(g, at, [11, 11, 11]);
  stroke(g, "#fff", 4);
  fill(g, TRANSMITTER);
  return { x: at.x - 13, y: at.y - 13, width: 26, height: 22 };
}

/**
 * @param {Pen} g
 * @param {Point} at
 * @param {number} order
 * @param {string} colour
 * @param {boolean} atThisHeight
 */
function drawSuggestion(g, at, order, colour, atThisHeight) {
  circle(g, at, atThisHeight ? 10 : 8);
  fill(g, "#fff");
  g.globalAlpha = atThisHeight ? 1 : 0.45;
  stroke(g, colour, 2.5);
  g.fillStyle = INK;
  g.textAlign = "center";
  g.fillText(String(order), at.x, at.y + 1);
  g.globalAlpha = 1;
}

/**
 * @param {Pen} g
 * @param {Point} at
 * @param {string} colour
 * @param {string} name
 * @param {Box[]} masts
 */
function drawRig(g, at, colour, name, masts) {
  circle(g, at, 15);
  fill(g, `${colour}45`);
  circle(g, at, 7);
  stroke(g, "#fff", 5);
  fill(g, colour);
  if (!name) return;
  const label = name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name;
  const width = g.measureText(label).width + 12;
  const box = [[16, -10], [-16 - width, -10], [-width / 2, 17], [-width / 2, -37]]
    .map(([right, down]) => ({ x: at.x + right, y: at.y + down, width, height: 20 }))
    .find((candidate) => !masts.some((mast) => overlap(candidate, mast)));
  if (!box) return;
  g.fillStyle = INK;
  g.fillRect(box.x, box.y, box.width, box.height);
  g.fillStyle = "#fff";
  g.textAlign = "left";
  g.fillText(label, box.x + 6, box.y + 11);
}

/**
 * @param {Pen} g
 * @param {Grid} grid
 * @param {Viewport} view
 * @param {Point} pointer
 */
function outlineCell(g, grid, view, pointer) {
  const cell = cellAt(grid, view.toGround(pointer));
  if (!cell) return;
  const centre = view.toScreen(toMetres(grid, cell));
  const side = Math.max(grid.cell_m * view.pxPerM, 6);
  g.beginPath();
  g.rect(centre.x - side / 2, centre.y - side / 2, side, side);
  stroke(g, INK, 3.5);
  stroke(g, "#fff", 1.5);
}
