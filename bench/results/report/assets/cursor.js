// Lists the value of each line at the cursor. Plotly's own labels need a point nearby, and a flat stretch has none.
"use strict";
function makeCursor() {
  const GAP_PX = 14; // between the cursor and the list
  const list = Object.assign(document.body.appendChild(document.createElement("div")), { id: "cursor", hidden: true });

  // The place of the last of the ascending numbers that is not above x, or -1.
  function placeOf(numbers, x) {
    let [low, high] = [-1, numbers.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (numbers[middle] <= x) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  // Null where the line has no value. A recorded line gives its nearest point, so that no value is made up.
  function valueAt(line, x) {
    const before = placeOf(line.x, x);
    if (before < 0) return null;
    if (line.x[before] === x) return line.y[before];
    if (before === line.x.length - 1) return null;
    const share = (x - line.x[before]) / (line.x[before + 1] - line.x[before]);
    if (line.between === "held") return line.y[before];
    if (line.between === "straight") return line.y[before] + share * (line.y[before + 1] - line.y[before]);
    return line.y[before + Math.round(share)];
  }

  function addRow(line, colour, value, unit) {
    const row = list.appendChild(document.createElement("div"));
    row.style.borderColor = colour;
    row.append(`${line.name}: ${Number(value.toPrecision(5))} ${line.unit ?? unit} `);
    row.appendChild(document.createElement("code")).textContent = line.key ?? "";
  }

  // `traces` are the chart's lines as Plotly holds them, which knows their colours and those that are hidden.
  function show({ clientX, clientY }, heading, chart, traces, x) {
    list.replaceChildren(Object.assign(document.createElement("b"), { textContent: heading }));
    chart.lines.forEach((line, index) => {
      const { visible, marker, line: stroke } = traces[index];
      const value = valueAt(line, x);
      if (value !== null && visible !== "legendonly") addRow(line, (marker ?? stroke).color, value, chart.unit);
    });
    list.hidden = false;
    const fitsRight = clientX + GAP_PX + list.offsetWidth < document.documentElement.clientWidth;
    list.style.left = `${fitsRight ? clientX + GAP_PX : clientX - GAP_PX - list.offsetWidth}px`;
    list.style.top = `${Math.max(Math.min(clientY + GAP_PX, window.innerHeight - list.offsetHeight), 0)}px`;
  }

  return { show, hide: () => (list.hidden = true) };
}
