// Draws the plant from its symbols: a box for each, and a bar for each bus that their flows name.
// All text goes in through textContent, so a user's names stay text. `momentText` writes a plant time.
"use strict";
function makeSchematic(section, momentText) {
  const BUS_COLOURS = { power: "#b86e00", sales: "#5b4bb7", hydrogen: "#0e8a6a", heat: "#b5519c" };
  const OTHER_BUS = "#1f6feb";
  const UPPER_BUSES = ["power", "sales"]; // the others run below the boxes
  const MOST_IN_A_ROW = 9;
  const PLOT_PX = 290; // of the window, which a plot needs below the schematic
  const MOST_IN_LARGE_TYPE = 7;
  const SMALL_IN_A_ROW = 12;
  const MOST_TEMPERATURES = 4; // above that, a box shows their range
  const LANE_PX = 30; // between the boxes and the nearest bar
  const NEXT_LANE_PX = 18;
  const RISER_PX = 7; // between the lines that join the bars of several rows

  let data, faults, columns, controls;
  let updates = []; // for each thing that is drawn, a function that shows the present frame
  const boxes = new Map(); // by symbol
  let frame = null;
  let chosen_s = null; // null follows the run

  function add(parent, tag, className = "", text = "") {
    const element = parent.appendChild(document.createElement(tag));
    element.className = className;
    element.textContent = text;
    return element;
  }

  const signal = (name) => data.signals[columns.get(name) - 1] ?? { label: name, unit: "" };
  const value = (name) => frame?.[columns.get(name)] ?? NaN;
  const sum = (names) => names.reduce((total, name) => total + value(name), 0);
  const isDuring = (from, to) => frame !== null && from <= frame[0] && frame[0] < to;
  const withoutDevice = (label, symbol) => (symbol.device ? label.replace(symbol.device + ": ", "") : label);
  const hint = (name) => `${signal(name).label} (${name})`;

  function quantity(number, unit) {
    if (Number.isNaN(number)) return "–";
    if (unit === "p.u.") return quantity(100 * number, "%");
    const digits = Math.abs(number) >= 100 ? Math.round(number) : Number(number.toPrecision(3));
    return `${Math.abs(number) < 0.0005 ? 0 : digits} ${unit}`.trim();
  }

  const reading = (name) => signal(name).states?.[value(name)] ?? quantity(value(name), signal(name).unit);

  // The size of a flow in its own direction, or NaN if it is not known.
  function size(flow, flowsOfBus) {
    if (flow.signals.length) return sum(flow.signals) - sum(flow.less);
    if (!flow.balances) return NaN;
    const others = flowsOfBus.filter((other) => other !== flow);
    if (others.some((other) => !other.signals.length)) return NaN;
    const fed = others.reduce((total, other) => total + (other.feeds ? 1 : -1) * size(other), 0);
    return flow.feeds ? -fed : fed;
  }

  // A bus that leads nowhere and has no number, such as waste heat to the air, is left out.
  function findBuses() {
    const buses = new Map();
    for (const flow of data.symbols.flatMap((symbol) => symbol.flows)) {
      if (!buses.has(flow.bus)) buses.set(flow.bus, { name: flow.bus, upper: UPPER_BUSES.includes(flow.bus), flows: [] });
      buses.get(flow.bus).flows.push(flow);
    }
    const drawn = [...buses.values()].filter(({ flows }) => flows.some((flow) => flow.signals.length || (flow.balances && flows.length > 1)));
    drawn.sort((a, b) => b.flows.length - a.flows.length);
    for (const bus of drawn) {
      bus.lane = drawn.filter((other) => other.upper === bus.upper).indexOf(bus);
      bus.colour = Object.hasOwn(BUS_COLOURS, bus.name) ? BUS_COLOURS[bus.name] : OTHER_BUS;
      bus.unit = signal(bus.flows.flatMap((flow) => flow.signals)[0]).unit;
    }
    return drawn;
  }

  const busesOf = (symbol, buses) => buses.filter((bus) => symbol.flows.some((flow) => flow.bus === bus.name));

  // From left to right: what only has power, what converts it, and the stores and consumers of hydrogen, heat or water.
  function inOrder(buses) {
    const rank = (symbol) => {
      const own = busesOf(symbol, buses);
      return own.some((bus) => !bus.upper) ? (own.some((bus) => bus.upper) ? 1 : symbol.level ? 2 : 3) : 0;
    };
    return [...data.symbols].sort((a, b) => rank(a) - rank(b));
  }

  function owns(symbol, violation) {
    return symbol.checks.includes(violation.name) || (symbol.device !== "" && violation.name.startsWith(symbol.device + "."));
  }

  const presentViolations = () => data.violations.filter(({ spans }) => spans.some((span) => isDuring(...span)));

  function drawTemperatures(box, names, asRange) {
    const line = add(box, "div", "temperatures");
    line.title = names.map(hint).join("\n");
    if (asRange && names.length > 1) {
      const chip = add(line, "span");
      updates.push(() => {
        const all = names.map(value);
        const ends = new Set([Math.min(...all), Math.max(...all)].map((each) => (Number.isNaN(each) ? "–" : Math.round(each))));
        chip.textContent = [...ends].join(" to ") + " °C";
      });
      return;
    }
    for (const name of names) {
      const chip = add(line, "span");
      updates.push(() => (chip.textContent = quantity(value(name), "°C")));
    }
  }

  function drawLevel(box, { signal: name, empty, full }, small) {
    const gauge = add(box, "div", "level");
    gauge.title = hint(name);
    const filled = add(gauge, "i");
    const text = add(gauge, "span");
    updates.push(() => {
      const share = (value(name) - empty) / (full - empty);
      filled.style.width = `${100 * Math.min(Math.max(share || 0, 0), 1)}%`;
      const percent = `${Math.round(100 * share)} %`;
      if (signal(name).unit === "p.u." || !Number.isFinite(share)) text.textContent = reading(name);
      else text.textContent = small ? percent : `${reading(name)}, ${percent}`;
    });
  }

  function drawBox(cell, symbol, small) {
    const box = add(cell, "div", "symbol");
    boxes.set(symbol, box);
    if (small) updates.push(() => (box.title = Object.entries(symbol.readings).map(([key, caption]) => `${caption}: ${reading(key)}`).join("\n")));
    const name = add(box, "b", "", symbol.device || symbol.title);
    name.title = symbol.device ? `${symbol.device}: ${symbol.title}` : symbol.title;
    const subtitle = add(box, "div", "subtitle");
    if (symbol.device && !(small && symbol.state)) add(subtitle, "span", "", symbol.title);
    if (symbol.state) {
      const state = add(subtitle, "span", "state");
      state.title = hint(symbol.state);
      updates.push(() => (state.dataset.state = state.textContent = reading(symbol.state)));
    }
    if (symbol.level) drawLevel(box, symbol.level, small);
    if (symbol.temperatures.length) drawTemperatures(box, symbol.temperatures, small || symbol.temperatures.length > MOST_TEMPERATURES);
    const hasPicture = symbol.level || symbol.temperatures.length;
    for (const [key, caption] of Object.entries(symbol.readings).slice(0, small ? (hasPicture ? 0 : 1) : undefined)) {
      const line = add(box, "div", "reading");
      line.title = hint(key);
      add(line, "span", "", caption);
      const number = add(line, "span");
      updates.push(() => (number.textContent = reading(key)));
    }
    const alarms = add(box, "div", "alarms");
    updates.push(() => {
      const violations = presentViolations().filter((violation) => owns(symbol, violation));
      const raised = symbol.alarms.filter((key) => value(key));
      const texts = [
        ...violations.map(({ label, fails }) => `${fails ? "Fails" : "Caution"}: ${withoutDevice(label, symbol)}`),
        ...raised.map((key) => withoutDevice(signal(key).label, symbol) + (signal(key).states?.length > 2 ? `: ${reading(key)}` : "")),
      ];
      alarms.textContent = texts.slice(0, 2).join("\n") + (texts.length > 2 ? ` (+${texts.length - 2})` : "");
      alarms.classList.toggle("several", texts.length > 1);
      alarms.title = texts.join("\n");
      box.dataset.alarm = raised.length || violations.some(({ fails }) => fails) ? "fail" : violations.length ? "caution" : "";
    });
  }

  const lanePx = (bus) => LANE_PX + NEXT_LANE_PX * bus.lane;

  function drawFlow(cell, flow, bus, share) {
    const line = add(cell, "div", `flow ${bus.upper ? "upper" : "lower"}`);
    Object.assign(line.style, { left: `${100 * share}%`, height: `${lanePx(bus)}px`, color: bus.colour });
    line.title = [flow.signals.map(hint).join(" + "), ...flow.less.map(hint)].join(" − ") || (flow.balances ? "What the other flows leave over" : "");
    const text = add(line, "span");
    const unit = flow.signals.length ? signal(flow.signals[0]).unit : bus.unit;
    updates.push(() => {
      const amount = size(flow, bus.flows);
      const intoBus = flow.feeds !== amount < 0;
      line.dataset.way = Number.isNaN(amount) ? "unknown" : Math.abs(amount) < 0.0005 ? "none" : intoBus === bus.upper ? "up" : "down";
      text.textContent = Number.isNaN(amount) ? "" : quantity(Math.abs(amount), unit);
    });
  }

  // Returns the bar of each bus that the row is on.
  function drawRow(board, symbols, width, buses, small, joined) {
    const row = add(board, "div", "row");
    const own = buses.filter((bus) => symbols.some((symbol) => busesOf(symbol, [bus]).length));
    const room = (upper) => Math.max(0, ...own.filter((bus) => bus.upper === upper).map(lanePx));
    Object.assign(row.style, { gridTemplateColumns: `repeat(${width}, minmax(0, 1fr))`, padding: `${room(true)}px 0 ${room(false)}px` });
    const places = new Map(own.map((bus) => [bus, []]));
    symbols.forEach((symbol, column) => {
      const cell = add(row, "div", "cell");
      drawBox(cell, symbol, small);
      for (const upper of [true, false]) {
        const side = own.filter((bus) => bus.upper === upper);
        const lines = side.flatMap((bus) => symbol.flows.filter((flow) => flow.bus === bus.name).map((flow) => [flow, bus]));
        lines.forEach(([flow, bus], place) => {
          const share = lines.length > 1 ? 0.1 + (0.9 * place) / lines.length : small ? 0.2 : 0.35;
          drawFlow(cell, flow, bus, share);
          places.get(bus).push((column + share) / width);
        });
      }
    });
    return own.map((bus) => {
      const bar = add(row, "div", "bus");
      const reach = `${-RISER_PX * (bus.lane + 1)}px`;
      bar.style.color = bus.colour;
      bar.style[bus.upper ? "top" : "bottom"] = `${room(bus.upper) - lanePx(bus) - 2}px`;
      bar.style.left = joined && bus.upper ? reach : `${100 * Math.min(...places.get(bus))}%`;
      bar.style.right = joined && !bus.upper ? reach : `calc(${100 * (1 - Math.max(...places.get(bus)))}% - 2px)`;
      return { bus, bar, row };
    });
  }

  // Joins the bars of one bus from its first row to its last.
  function drawRiser(board, bus, bars) {
    const riser = add(board, "div", "riser");
    riser.style.color = bus.colour;
    riser.style[bus.upper ? "left" : "right"] = `${-RISER_PX * (bus.lane + 1)}px`;
    const [top, bottom] = [bars[0], bars.at(-1)].map(({ row, bar }) => row.offsetTop + bar.offsetTop);
    Object.assign(riser.style, { top: `${top}px`, height: `${bottom - top + 3}px` });
  }

  function drawControls(buses) {
    const head = add(section, "div", "head");
    add(head, "h2", "", "Plant");
    const time = add(head, "b", "time");
    const slider = Object.assign(add(head, "input"), { type: "range", min: 0, ariaLabel: "Plant time" });
    slider.addEventListener("input", () => showAt(Number(slider.value)));
    const toEnd = add(head, "button", "", "Latest");
    toEnd.addEventListener("click", () => showAt(Infinity));
    head.append(document.getElementById("zoom-out")); // so that it stays in view
    for (const bus of buses) add(head, "span", "legend", bus.name).style.color = bus.colour;
    const label = add(head, "label");
    const pin = Object.assign(add(label, "input"), { type: "checkbox" });
    label.append(" Keep in view");
    pin.addEventListener("change", () => section.classList.toggle("pinned", pin.checked));
    return { time, slider, pin, notices: add(section, "p", "notices") };
  }

  function drawBoard(viewport, buses, small) {
    updates = [];
    viewport.replaceChildren();
    const symbols = inOrder(buses);
    const rows = Math.ceil(symbols.length / (small ? SMALL_IN_A_ROW : MOST_IN_A_ROW));
    const width = Math.ceil(symbols.length / rows);
    const board = add(viewport, "div", small ? "board dense small" : width > MOST_IN_LARGE_TYPE ? "board dense" : "board");
    Object.assign(board.style, { maxWidth: `${240 * width}px`, minWidth: `${(small ? 92 : 124) * width}px` });
    const bars = [];
    for (let first = 0; first < symbols.length; first += width) {
      bars.push(...drawRow(board, symbols.slice(first, first + width), width, buses, small, rows > 1));
    }
    show();
    if (rows > 1) for (const bus of buses) drawRiser(board, bus, bars.filter((each) => each.bus === bus));
  }

  // The boxes are small if a plot would otherwise not fit below them. If even those are too many, they scroll.
  function build() {
    section.hidden = false;
    section.style.setProperty("--plot", `${PLOT_PX}px`);
    const buses = findBuses();
    controls = drawControls(buses);
    const viewport = add(section, "div", "viewport");
    drawBoard(viewport, buses, false);
    if (section.offsetHeight + PLOT_PX > window.innerHeight) drawBoard(viewport, buses, true);
    controls.pin.checked = section.classList.toggle("pinned", window.innerHeight > 1.7 * PLOT_PX);
  }

  function show() {
    const wanted_s = Math.min(chosen_s ?? data.opens_at_s ?? Infinity, data.frames.at(-1)?.[0] ?? 0);
    const distance = (each) => Math.abs(each[0] - wanted_s);
    frame = data.frames.reduce((best, each) => (best && distance(best) <= distance(each) ? best : each), null);
    for (const update of updates) update();
    controls.time.textContent = frame ? `at ${momentText(frame[0])}` : "not started";
    controls.slider.max = data.frames.at(-1)?.[0] ?? 0;
    controls.slider.value = wanted_s;
    const ofNoSymbol = presentViolations().filter((violation) => !data.symbols.some((symbol) => owns(symbol, violation)));
    controls.notices.replaceChildren();
    for (const { label, fails } of ofNoSymbol) add(controls.notices, "span", fails ? "fail" : "", `${fails ? "Fails" : "Caution"}: ${label}`);
    for (const { name } of faults.filter((fault) => isDuring(fault.start_s, fault.end_s))) add(controls.notices, "span", "", `Fault: ${name}`);
  }

  // Shows the recorded second that is nearest to that time. With null, it goes back to following the run.
  function showAt(time_s) {
    chosen_s = time_s;
    if (data) show();
  }

  function draw(page) {
    if (!page.schematic) return;
    data = page.schematic;
    faults = page.faults;
    columns = new Map(data.signals.map(({ name }, index) => [name, index + 1]));
    if (controls) show();
    else build();
  }

  // Scrolls to the box that shows that check.
  function reveal(name) {
    for (const [symbol, box] of boxes) if (owns(symbol, { name })) box.scrollIntoView({ block: "nearest" });
  }

  const pinnedHeightPx = () => (controls?.pin.checked ? section.offsetHeight : 0);

  return { draw, showAt, reveal, pinnedHeightPx };
}
