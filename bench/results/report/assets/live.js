// Keeps the live page current. The bench has escaped all text in the HTML that it sends.
"use strict";
(() => {
  const EVERY_MS = 1000;
  const shown = {};
  let zoom = null;
  let wake = () => {};
  let run = null; // the latest data
  let stale = true; // whether the data must be fetched again

  function changed(key, text) {
    if (shown[key] === text) return false;
    shown[key] = text;
    return true;
  }

  function tell(text) {
    const line = document.getElementById("status");
    line.textContent = text;
    line.hidden = !text;
  }

  // A list that the reader has opened stays open.
  function replaceContent(element, html) {
    const opened = [...element.querySelectorAll("details[open]")].map((details) => details.id);
    element.innerHTML = html;
    for (const details of element.querySelectorAll("details")) details.open = opened.includes(details.id);
  }

  // The page keeps its own copy of the report, since its server ends with the run, and no page may link to a file.
  async function offerReport() {
    const [link, place] = document.getElementById("report").children;
    place.textContent = `The run's files are in ${run.folder}.`;
    link.parentNode.hidden = false;
    if (link.href) return;
    link.href = URL.createObjectURL(await (await fetch("report.html")).blob());
    link.hidden = false;
  }

  // Once the run is over and drawn, it only asks whether another run has taken the folder.
  // Returns whether the server has more of the recording to read.
  async function refresh() {
    const span = zoom ? `?from=${Math.floor(zoom[0])}&to=${Math.ceil(zoom[1]) + 1}` : "";
    const asked = zoom;
    const data = await (await fetch(stale ? `data${span}` : "identity")).json();
    tell(data.problem ?? (data.loading ? "Reading the recording…" : ""));
    if (data.problem) return false;
    if (run && data.identity !== run.identity) return void location.reload();
    if (!data.plots) return false;
    run = data;
    stale = data.running || data.loading || asked !== zoom;
    document.title = data.title;
    for (const id of ["upper", "lower"]) {
      if (changed(id, data[id])) replaceContent(document.getElementById(id), data[id]);
    }
    const offer = data.running || data.loading ? null : offerReport();
    await Promise.all([offer, changed("plots", JSON.stringify(data.plots)) && charts.draw(data.plots)]);
    return data.loading;
  }

  function tellOfSilence() {
    const cure = `\`h2bench watch ${run?.folder ?? "RUN"}\` shows the run again.`;
    if (!run || run.running) tell(`The bench no longer answers, so this page is out of date. ${cure}`);
    else if (stale) tell(`The bench has ended, so the plots get no finer. The report has more detail, and ${cure}`);
  }

  const charts = makeCharts((range) => {
    zoom = range;
    stale = true;
    wake();
  });

  (async () => {
    for (;;) {
      const asked = zoom;
      let pause_ms;
      try {
        const loading = await refresh();
        pause_ms = loading ? 0 : stale || !run.ends_with_run ? EVERY_MS : null;
      } catch (error) {
        if (!(error instanceof TypeError)) throw error;
        tellOfSilence();
        pause_ms = run?.running === false ? null : 5 * EVERY_MS;
      }
      if (asked !== zoom) continue;
      await new Promise((resolve) => {
        wake = resolve;
        if (pause_ms !== null) setTimeout(resolve, pause_ms);
      });
    }
  })();
})();
