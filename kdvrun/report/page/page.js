"use strict";
// The time slider. slider.py writes its data. Labels only ever become text nodes.
(() => {
  const element = (id) => document.getElementById(id);
  if (!element("film")) return;
  const film = JSON.parse(element("film").textContent);
  const [canvas, slider, button] = ["waves", "time", "play"].map(element);
  const UNKNOWN = 0xffff;
  const MARGIN = { left: 68, right: 18, top: 10, bottom: 44 };
  const PLAY_MILLISECONDS = 6000;
  const last = film.times.length - 1;

  function unpack(track) {
    const bytes = Uint8Array.from(atob(track.values), (letter) => letter.charCodeAt(0));
    const view = new DataView(bytes.buffer);
    // A share of the picture's height, or NaN.
    return (frame, column) => {
      const level = view.getUint16(2 * (frame * film.columns + column), true);
      return level === UNKNOWN ? NaN : (3 * level) / (UNKNOWN - 1) - 1;
    };
  }

  function shown(value, step) {
    if (Math.abs(value) < 1e-6 * step) return "0";
    const digits = Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(step)) + 1;
    const rounded = Number(value.toPrecision(Math.min(16, Math.max(1, digits))));
    const plain = Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e6;
    return (plain ? String(rounded) : rounded.toExponential()).replace("-", "−");
  }

  // Round values within the limits, each as its share of the way and its label.
  function ticks([low, high], most) {
    const decade = 10 ** Math.floor(Math.log10((high - low) / most));
    const step = decade * [1, 2, 5, 10].find((k) => (high - low) / (k * decade) <= most);
    const first = Math.ceil(low / step - 1e-9);
    return Array.from({ length: most + 1 }, (_, k) => (first + k) * step)
      .filter((value) => value <= high + 1e-9 * step)
      .map((value) => [(value - low) / (high - low), shown(value, step)]);
  }

  function fit(target) {
    const scale = window.devicePixelRatio || 1;
    target.width = Math.round(target.clientWidth * scale);
    target.height = Math.round(target.clientHeight * scale);
    const pen = target.getContext("2d");
    pen.scale(scale, scale);
    return pen;
  }

  function stroke(pen, track, points) {
    pen.strokeStyle = track.colour;
    pen.lineWidth = 1.4 * track.width;
    pen.lineJoin = "round";
    pen.setLineDash(track.dashes.map((length) => length * pen.lineWidth));
    pen.beginPath();
    let down = false;
    for (const [x, y] of points) {
      if (!Number.isNaN(y)) down ? pen.lineTo(x, y) : pen.moveTo(x, y);
      down = !Number.isNaN(y);
    }
    pen.stroke();
  }

  function drawAxes(pen, across, up) {
    const grid = { colour: "#ebebeb", width: 0.7, dashes: [] };
    Object.assign(pen, { font: "13px system-ui, sans-serif", fillStyle: "#333" });
    Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
    for (const [share, label] of ticks(film.x, canvas.clientWidth < 500 ? 4 : 10)) {
      stroke(pen, grid, [[across(share), up(0)], [across(share), up(1)]]);
      pen.fillText(label, across(share), up(0) + 14);
    }
    pen.textAlign = "right";
    for (const [share, label] of ticks(film.u, 8)) {
      stroke(pen, grid, [[across(0), up(share)], [across(1), up(share)]]);
      pen.fillText(label, across(0) - 7, up(share), MARGIN.left - 22);
    }
    Object.assign(pen, { font: "italic 17px serif", textAlign: "center" });
    pen.fillText(film.xLabel, across(0.5), up(0) + 34);
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.fillText(film.uLabel, -up(0.5), 10);
    pen.restore();
  }

  function draw() {
    const frame = Number(slider.value);
    const pen = fit(canvas);
    const width = canvas.clientWidth - MARGIN.left - MARGIN.right;
    const height = canvas.clientHeight - MARGIN.top - MARGIN.bottom;
    const across = (share) => MARGIN.left + share * width;
    const up = (share) => MARGIN.top + (1 - share) * height;
    drawAxes(pen, across, up);
    pen.strokeStyle = "#333";
    pen.beginPath();
    pen.rect(MARGIN.left, MARGIN.top, width, height);
    pen.stroke();
    pen.clip();
    for (const track of film.tracks) {
      const points = Array.from({ length: film.columns }, (_, column) => [
        across(column / (film.columns - 1)),
        up(track.value(frame, column)),
      ]);
      track.key.classList.toggle("absent", points.every(([, y]) => Number.isNaN(y)));
      if (track.box.checked) stroke(pen, track, points);
    }
    const span = film.times[last] - film.times[0] || Math.abs(film.times[0]) || 1;
    element("clock").textContent = `t = ${shown(film.times[frame], span / 1000)}${film.tUnit}`;
    slider.setAttribute("aria-valuetext", element("clock").textContent);
  }

  function addKey(track) {
    const [key, box, sample, name] = ["label", "input", "canvas", "span"].map((tag) =>
      document.createElement(tag),
    );
    Object.assign(box, { type: "checkbox", checked: true });
    box.addEventListener("change", draw);
    name.textContent = track.failure ? `${track.name} (${track.failure})` : track.name;
    key.classList.toggle("bad", Boolean(track.failure));
    key.append(box, sample, name);
    element("keys").append(key);
    stroke(fit(sample), track, [[0, 6], [36, 6]]);
    Object.assign(track, { key, box, value: unpack(track) });
  }

  let timer = null;
  function stop() {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  }

  function play() {
    if (Number(slider.value) === last) slider.value = 0;
    button.textContent = "Pause";
    draw();
    timer = setInterval(() => {
      slider.value = Number(slider.value) + 1;
      draw();
      if (Number(slider.value) === last) stop();
    }, Math.min(500, PLAY_MILLISECONDS / film.times.length));
  }

  element("slider").style.display = "block";
  film.tracks.forEach(addKey);
  slider.max = last;
  slider.value = last;
  slider.addEventListener("input", () => {
    stop();
    draw();
  });
  button.addEventListener("click", () => (timer === null ? play() : stop()));
  window.addEventListener("resize", draw);
  draw();
})();
