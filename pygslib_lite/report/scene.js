// The 3-D view of a report. It draws the scene of resource/scene.py pixel by pixel, with a depth buffer, so it needs
// neither a network nor a graphics card, and it prints. Users' text goes into the page only through textContent.

const figure = document.querySelector(".scene");
const scene = JSON.parse(figure.dataset.scene);
const canvas = figure.querySelector("canvas");
const context = canvas.getContext("2d");
const { width, height } = canvas;
const picture = context.createImageData(width, height);
const depths = new Float32Array(width * height);
const veil = { pixels: new Uint8ClampedArray(4 * width * height), depths: new Float32Array(width * height) };

function unpacked(text, ArrayType) {
  return new ArrayType(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

const shapes = scene.shapes.map((shape) => ({
  ...shape,
  vertices: unpacked(shape.vertices, Uint16Array),
  corners: unpacked(shape.corners, Uint32Array),
  colours: unpacked(shape.colours, Uint8Array),
}));

// The camera looks along `azimuth`, and down by `dip`. `scale` is in pixels for each step of the coordinates.
const camera = { azimuth: 0.45, dip: 0.5, scale: 1, left: 0, top: 0 };
const pivot = [0, 0, 0];

// The pixel column, the pixel row and the depth of each vertex.
function projected(vertices) {
  const sinAzimuth = Math.sin(camera.azimuth);
  const cosAzimuth = Math.cos(camera.azimuth);
  const sinDip = Math.sin(camera.dip);
  const cosDip = Math.cos(camera.dip);
  const screen = new Float32Array(vertices.length);
  for (let k = 0; k < vertices.length; k += 3) {
    const east = vertices[k] - pivot[0];
    const north = vertices[k + 1] - pivot[1];
    const up = vertices[k + 2] - pivot[2];
    const ahead = east * sinAzimuth + north * cosAzimuth;
    screen[k] = camera.left + camera.scale * (east * cosAzimuth - north * sinAzimuth);
    screen[k + 1] = camera.top - camera.scale * (ahead * sinDip + up * cosDip);
    screen[k + 2] = camera.scale * (ahead * cosDip - up * sinDip);
  }
  return screen;
}

// The least and the greatest value along each axis of some arrays of triples.
function bounds(arrays) {
  const low = [Infinity, Infinity, Infinity];
  const high = [-Infinity, -Infinity, -Infinity];
  for (const array of arrays) {
    array.forEach((value, k) => {
      low[k % 3] = Math.min(low[k % 3], value);
      high[k % 3] = Math.max(high[k % 3], value);
    });
  }
  return { low, high };
}

function fitToFrame() {
  const shown = shapes.filter((shape) => shape.shown).map((shape) => shape.vertices);
  if (!shown.length) return;
  const box = bounds(shown);
  pivot.forEach((_, axis) => (pivot[axis] = (box.low[axis] + box.high[axis]) / 2));
  Object.assign(camera, { scale: 1, left: 0, top: 0 });
  const { low, high } = bounds(shown.map(projected));
  camera.scale = 0.92 * Math.min(width / (high[0] - low[0] + 1), height / (high[1] - low[1] + 1));
  camera.left = (width - camera.scale * (low[0] + high[0])) / 2;
  camera.top = (height - camera.scale * (low[1] + high[1])) / 2;
}

function plot(target, column, row, depth, colour, light) {
  if (column < 0 || column >= width || row < 0 || row >= height) return;
  const pixel = row * width + column;
  if (depth > target.depths[pixel]) return;
  target.depths[pixel] = depth;
  for (let band = 0; band < 3; band++) target.pixels[4 * pixel + band] = light * colour[band];
}

// `a`, `b` and `c` are positions in `screen`.
function drawTriangle(target, screen, a, b, c, colour) {
  const [ux, uy, uz] = [screen[b] - screen[a], screen[b + 1] - screen[a + 1], screen[b + 2] - screen[a + 2]];
  const [vx, vy, vz] = [screen[c] - screen[a], screen[c + 1] - screen[a + 1], screen[c + 2] - screen[a + 2]];
  const area = ux * vy - uy * vx;
  if (!area) return;
  const normalX = uy * vz - uz * vy;
  const normalY = uz * vx - ux * vz;
  const towardsLamp = Math.abs(0.3 * normalX + 0.6 * normalY + 0.74 * area) / Math.hypot(normalX, normalY, area);
  const light = 0.55 + 0.45 * towardsLamp;

  const firstColumn = Math.max(Math.ceil(screen[a] + Math.min(0, ux, vx)), 0);
  const lastColumn = Math.min(screen[a] + Math.max(0, ux, vx), width - 1);
  const firstRow = Math.max(Math.ceil(screen[a + 1] + Math.min(0, uy, vy)), 0);
  const lastRow = Math.min(screen[a + 1] + Math.max(0, uy, vy), height - 1);
  for (let row = firstRow; row <= lastRow; row++) {
    for (let column = firstColumn; column <= lastColumn; column++) {
      const alongU = ((column - screen[a]) * vy - (row - screen[a + 1]) * vx) / area;
      const alongV = ((row - screen[a + 1]) * ux - (column - screen[a]) * uy) / area;
      if (Math.min(alongU, alongV, 1 - alongU - alongV) < -1e-4) continue;
      plot(target, column, row, screen[a + 2] + alongU * uz + alongV * vz, colour, light);
    }
  }
}

// A line from a point to itself is a dot.
function drawLine(target, screen, a, b, colour) {
  const steps = Math.ceil(Math.hypot(screen[b] - screen[a], screen[b + 1] - screen[a + 1])) || 1;
  const thickness = a === b ? 3 : 1;
  for (let step = 0; step <= steps; step++) {
    const at = (axis) => screen[a + axis] + ((screen[b + axis] - screen[a + axis]) * step) / steps;
    for (let k = 0; k < thickness ** 2; k++) {
      plot(target, Math.round(at(0)) + (k % thickness), Math.round(at(1) + k / thickness), at(2), colour, 1);
    }
  }
}

function drawShape(target, { vertices, corners, colours, sides }) {
  const screen = projected(vertices);
  const colour = [0, 0, 0];
  for (let first = 0; first < corners.length; first += sides) {
    const ownColour = ((3 * first) / sides) % colours.length;
    for (let band = 0; band < 3; band++) colour[band] = colours[ownColour + band];
    const start = 3 * corners[first];
    if (sides <= 2) drawLine(target, screen, start, 3 * corners[first + sides - 1], colour);
    for (let k = 2; k < sides; k++) {
      drawTriangle(target, screen, start, 3 * corners[first + k - 1], 3 * corners[first + k], colour);
    }
  }
}

// A translucent shape is drawn alone, and tints whatever is behind its nearest surface.
function drawTranslucent(shape) {
  veil.depths.fill(Infinity);
  drawShape(veil, shape);
  for (let pixel = 0; pixel < depths.length; pixel++) {
    if (veil.depths[pixel] >= depths[pixel]) continue;
    const opacity = depths[pixel] === Infinity ? shape.opacity : shape.opacity / 2;
    for (let k = 4 * pixel; k < 4 * pixel + 3; k++) picture.data[k] += opacity * (veil.pixels[k] - picture.data[k]);
  }
}

function drawCompassAndScaleBar() {
  context.font = "20px sans-serif";
  context.lineWidth = 2;
  context.beginPath();
  ["East", "North", "Up"].forEach((name, axis) => {
    const [column, row] = projected(pivot.map((at, k) => at + (k === axis) * (55 / camera.scale)));
    const tip = [90 + column - camera.left, height - 90 + row - camera.top];
    context.moveTo(90, height - 90);
    context.lineTo(...tip);
    context.fillText(name, tip[0] + 4, tip[1]);
  });
  const length = 10 ** Math.floor(Math.log10(((width / 3) * scene.step) / camera.scale));
  const start = width - 30 - (length / scene.step) * camera.scale;
  context.moveTo(start, height - 30);
  context.lineTo(width - 30, height - 30);
  context.stroke();
  context.fillText(`${length.toLocaleString("en")} ${scene.unit}`, Math.min(start, width - 110), height - 40);
}

function draw() {
  picture.data.fill(255);
  depths.fill(Infinity);
  const shown = shapes.filter((shape) => shape.shown);
  shown.filter((shape) => shape.opacity === 1).forEach((shape) => drawShape({ pixels: picture.data, depths }, shape));
  shown.filter((shape) => shape.opacity < 1).forEach(drawTranslucent);
  context.putImageData(picture, 0, 0);
  drawCompassAndScaleBar();
}

let pendingFrame = 0;
function redraw() {
  cancelAnimationFrame(pendingFrame);
  pendingFrame = requestAnimationFrame(draw);
}

function element(parent, tag, properties) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

for (const shape of shapes) {
  const label = element(figure.querySelector(".layers"), "label");
  element(label, "input", { type: "checkbox", checked: shape.shown }).onchange = (event) => {
    shape.shown = event.target.checked;
    redraw();
  };
  element(label, "span", { textContent: shape.name });
  for (const [colour, meaning] of shape.key) {
    element(label, "i").style.background = colour;
    element(label, "small", { textContent: meaning });
  }
}

canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
canvas.onpointermove = (event) => {
  if (!event.buttons) return;
  if (event.shiftKey) {
    camera.left += (event.movementX * width) / canvas.clientWidth;
    camera.top += (event.movementY * width) / canvas.clientWidth;
  } else {
    camera.azimuth += event.movementX / 150;
    camera.dip = Math.max(-Math.PI / 2, Math.min(camera.dip + event.movementY / 150, Math.PI / 2));
  }
  redraw();
};
canvas.onwheel = (event) => {
  if (document.activeElement !== canvas) return; // Until the view is clicked, the wheel scrolls the page.
  event.preventDefault();
  const factor = event.deltaY < 0 ? 1.15 : 1 / 1.15;
  camera.scale *= factor;
  camera.left = width / 2 + factor * (camera.left - width / 2);
  camera.top = height / 2 + factor * (camera.top - height / 2);
  redraw();
};
canvas.ondblclick = () => {
  fitToFrame();
  redraw();
};

fitToFrame();
draw();
