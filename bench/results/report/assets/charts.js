// Draws a page's charts, again and again if it is live. All that name no axis of their own share that of time.
// `onZoom` gets the plant seconds in view, or null for the whole run.
"use strict";
function makeCharts(onZoom = () => {}) {
  const COLOURS = ["#1f6feb", "#e8890c", "#1a9e77", "#9558c9", "#5b6472", "#c9579c", "#8a6d1d", "#18a3b8"];
  const RED = "#c0262d";
  const AMBER = "#a15c07";
  const GREY = "#98a2b3";
  const plots = [];
  const schematic = makeSchematic(document.getElementById("schematic"), momentText);
  const cursor = makeCursor();
  let page, origin;
  let moment_s = null; // of the failure that the reader has clicked
  let zoom = null;
  let following = false;
  const at = (seconds) =>
    origin === null ? seconds / 3600 : new Date(origin + 1000 * seconds).toISOString().slice(0, -1);
  // Plotly reads markup in names.
  const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
  const secondsOf = (plot, x) => (plot._fullLayout.xaxis.r2l(x) - origin) / 1000;
  const wholeRun = () => [at(0), at(Math.max(page.seconds, 1))];

  // The time since the start, and then the time of day that the axis shows. `Glossary.moment` writes the same.
  function momentText(seconds) {
    const parts = [[Math.floor(seconds / 86400), "d"], [Math.floor(seconds / 3600) % 24, "h"], [Math.floor(seconds / 60) % 60, "min"], [seconds % 60, "s"]];
    const elapsed = parts.filter(([count]) => count).map((part) => part.join("")).join("") || "0s";
    if (origin === null) return elapsed;
    const [date, time] = at(seconds).split(/[T.]/);
    return `${elapsed} (${at(0).startsWith(date) ? time : `${date} ${time}`})`;
  }

  function traces(chart) {
    let next = 0;
    return chart.lines.map((line) => {
      const trace = { name: plain(line.name), x: chart.axis ? line.x : line.x.map(at), y: line.y, mode: "lines" };
      if (line.style === "dots") {
        return { ...trace, mode: "markers", marker: { size: 3, color: "#1c2430" }, visible: "legendonly" };
      }
      if (line.style === "points") {
        return { ...trace, mode: "markers", marker: { size: 3, color: COLOURS[next++ % COLOURS.length] } };
      }
      if (line.style === "original") {
        return { ...trace, opacity: 0.35, zorder: -2, line: { color: COLOURS[(next - 1) % COLOURS.length], width: 5 } };
      }
      if (line.style) {
        const shape = line.between === "held" ? "hv" : "linear";
        return { ...trace, zorder: -2, line: { color: "#344054", width: 1.2, dash: "2px,2px", shape } };
      }
      const first = next === 0;
      return { ...trace, zorder: first ? 0 : -1, line: { color: COLOURS[next++ % COLOURS.length], width: first ? 1.7 : 1.2 } };
    });
  }

  // A limit far beyond the data would flatten the plot, so it is left out.
  function nearLimits(chart) {
    const top = chart.lines.reduce((most, line) => line.y.reduce((a, b) => Math.max(a, Math.abs(b)), most), 0);
    return chart.limits.filter((limit) => Math.abs(limit.value) <= 4 * top);
  }

  function layout(chart) {
    const shapes = [];
    const annotations = [];
    for (const { value, label, hard, runs } of nearLimits(chart)) {
      const color = hard ? RED : GREY;
      shapes.push({ type: "line", xref: "paper", x0: 0, x1: 1, y0: value, y1: value, line: { color, width: 1, dash: "dash" } });
      annotations.push({ text: plain(label), xref: "paper", x: 1, xanchor: "left", y: value, showarrow: false, font: { color, size: 11 } });
      if (runs) {
        annotations.push({ text: plain("of " + runs.join(", ")), xref: "paper", x: 1, xanchor: "right", y: value, yanchor: "top",
          showarrow: false, font: { color, size: 11 } });
      }
    }
    page.faults.forEach(({ name, start_s, end_s }, row) => {
      shapes.push({ type: "rect", yref: "paper", y0: 0, y1: 1, x0: at(start_s), x1: at(end_s), layer: "below",
        fillcolor: "rgba(240,180,41,0.10)", line: { color: "rgba(161,92,7,0.5)", width: 1, dash: "dot" } });
      if (chart !== page.charts[0]) return;
      annotations.push({ text: "fault: " + plain(name), x: at(start_s), xanchor: start_s > 0.75 * page.seconds ? "right" : "left",
        yref: "paper", y: 0.9 - 0.12 * (row % 5), yanchor: "top", showarrow: false, font: { color: AMBER, size: 11 },
        bgcolor: "rgba(255,255,255,0.85)" });
    });
    chart.marks.forEach(({ name, label, spans }, row) => {
      for (const [from, to] of spans) {
        shapes.push({ type: "rect", yref: "paper", y0: 0, y1: 1, x0: at(from), x1: at(to), layer: "below",
          fillcolor: "rgba(192,38,45,0.10)", line: { color: "rgba(192,38,45,0.5)", width: 1 } });
      }
      annotations.push({ text: plain(label ?? name), hovertext: plain(name), x: at(spans[0][0]), xanchor: spans[0][0] > 0.75 * page.seconds ? "right" : "left",
        yref: "paper", y: 0.04 + 0.12 * row, yanchor: "bottom", showarrow: false, font: { color: RED, size: 11 },
        bgcolor: "rgba(255,255,255,0.8)" });
    });
    if (moment_s !== null && !chart.axis) {
      shapes.push({ type: "line", yref: "paper", y0: 0, y1: 1, x0: at(moment_s), x1: at(moment_s), line: { color: RED, width: 1.5 } });
    }
    return {
      margin: { l: 48, r: 60, t: 26, b: 40 },
      font: { family: "system-ui, sans-serif", size: 11, color: "#475467" },
      hovermode: false,
      uirevision: chart.title,
      modebar: { orientation: "v", bgcolor: "rgba(0,0,0,0)" },
      showlegend: chart.lines.length > 1,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      xaxis: chart.axis ? { title: { text: plain(chart.axis), standoff: 4 }, gridcolor: "#eef0f3" } : { type: origin === null ? "linear" : "date", range: zoom ? [...zoom] : wholeRun(), gridcolor: "#eef0f3", ticksuffix: origin === null ? " h" : "" },
      yaxis: { gridcolor: "#eef0f3", zeroline: false },
      shapes,
      annotations,
    };
  }

  function addPlot(index) {
    const box = document.getElementById("charts").appendChild(document.createElement("div"));
    box.append(document.createElement("h3"), Object.assign(document.createElement("div"), { className: "chart" }));
    showHeading(box, page.charts[index]);
    const plot = box.lastChild;
    plots.push(plot);
    plot.addEventListener("mousemove", (event) => trackCursor(event, plot, page.charts[index]));
    plot.addEventListener("mouseleave", () => {
      cursor.hide();
      schematic.showAt(moment_s);
    });
  }

  // On the live page, a chart that appears late moves those after it into other boxes.
  function showHeading(box, chart) {
    box.classList.toggle("wide", Boolean(chart.wide));
    box.firstChild.replaceChildren(chart.title + " ", Object.assign(document.createElement("span"), { textContent: chart.unit }));
    box.firstChild.title = chart.lines.filter((line) => line.key).map((line) => `${line.name}: ${line.key}`).join("\n");
  }

  // The schematic shows the time under the cursor too.
  function trackCursor(event, plot, chart) {
    if (plot.layout?.uirevision !== chart.title || plot.data.length !== chart.lines.length) return; // it is being drawn
    const { xaxis, yaxis } = plot._fullLayout;
    const { left, top } = plot.getBoundingClientRect();
    const isOver = (axis, px) => px >= axis._offset && px <= axis._offset + axis._length;
    if (!isOver(xaxis, event.clientX - left) || !isOver(yaxis, event.clientY - top)) return cursor.hide();
    const x = xaxis.p2l(event.clientX - left - xaxis._offset);
    if (chart.axis) return cursor.show(event, `${chart.axis}: ${Number(x.toPrecision(4))}`, chart, plot.data, x);
    const time_s = Math.max(Math.round(origin === null ? 3600 * x : (x - origin) / 1000), 0);
    cursor.show(event, momentText(time_s), chart, plot.data, time_s);
    schematic.showAt(time_s);
  }

  // `changesOf` gives the changes to the layout of a chart's plot, or null.
  async function relayoutAll(changesOf) {
    following = true;
    await Promise.all(plots.map((plot, index) => {
      const changes = plot._fullLayout && changesOf(page.charts[index]);
      return changes && Plotly.relayout(plot, changes);
    }));
    following = false;
  }

  async function follow(leader) {
    if (following) return;
    if (leader.layout.xaxis.autorange) return showMoment(null);
    zoom = [...leader.layout.xaxis.range];
    await relayoutAll((chart) => (chart.axis ? null : { "xaxis.range": [...zoom] }));
    onZoom(zoom.map((end) => secondsOf(leader, end)));
  }

  // Zooms every plot to the minutes around that second, or with null, back to the whole run. Each shows all its values.
  async function showMoment(time_s) {
    moment_s = time_s;
    const [before_s, after_s] = (page.close_up_s ?? []).map((length_s) => Math.min(length_s, Math.ceil(page.seconds / 4)));
    const span_s = time_s === null ? null : [Math.max(time_s - before_s, 0), Math.min(time_s + after_s, page.seconds)];
    zoom = span_s && span_s.map(at);
    schematic.showAt(time_s);
    await relayoutAll((chart) => {
      const { xaxis, shapes } = layout(chart);
      return { "yaxis.autorange": true, ...(chart.axis ? { "xaxis.autorange": true } : { "xaxis.range": xaxis.range, shapes }) };
    });
    onZoom(span_s);
  }

  // Brings the check's own plot into view, right below the schematic, and its device within the schematic.
  function reveal(check) {
    const box = plots[page.charts.findIndex((chart) => chart.own_checks?.includes(check))]?.parentNode;
    if (!box) return;
    box.style.scrollMarginTop = `${schematic.pinnedHeightPx()}px`;
    box.scrollIntoView();
    schematic.reveal(check);
  }

  document.addEventListener("click", ({ target }) => {
    const { moment, check } = target.closest("[data-moment]")?.dataset ?? {};
    if (moment === undefined || !page) return;
    reveal(check);
    showMoment(moment ? Number(moment) : null);
  });

  const config = { responsive: true, displaylogo: false, doubleClick: "autosize", modeBarButtons: [["toImage", "zoom2d", "pan2d", "autoScale2d"]] };

  async function draw(data) {
    page = data;
    origin = page.start === null ? null : Date.parse(page.start + "Z");
    schematic.draw(page);
    for (const plot of plots.splice(page.charts.length)) {
      Plotly.purge(plot);
      plot.parentNode.remove();
    }
    const drawn = plots.length;
    for (let index = drawn; index < page.charts.length; index++) addPlot(index);
    for (const [index, chart] of page.charts.entries()) {
      const plot = plots[index];
      if (plot._dragging) continue;
      showHeading(plot.parentNode, chart);
      await Plotly.react(plot, traces(chart), layout(chart), config);
      if (index < drawn || chart.axis) continue;
      plot.on("plotly_relayout", (change) => {
        if (Object.keys(change).some((key) => key.startsWith("xaxis."))) follow(plot);
      });
    }
  }

  return { draw };
}
