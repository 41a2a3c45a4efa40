// The operator's panel, at the top of the live page. All that the bench sends is inserted as text.
"use strict";
(() => {
  const EVERY_MS = 500;
  const GONE = 410;
  const FORBIDDEN = 403;

  const part = (name) => document.getElementById(`op-${name}`);
  const plain = (markdown) => markdown.replaceAll("`", "");

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  // The token comes after the # of the link, which a browser never sends. It then leaves the address bar.
  function takeToken() {
    const given = new URLSearchParams(location.hash.slice(1)).get("token");
    if (given) {
      sessionStorage.setItem("token", given);
      history.replaceState(null, "", location.pathname);
    }
    return given;
  }

  addEventListener("hashchange", () => takeToken() && location.reload());
  const token = takeToken() || sessionStorage.getItem("token");
  const panel = document.getElementById("operator");
  panel.hidden = false;
  if (!token) {
    const hint = "This page only watches. To operate the plant, open the panel's link that h2bench serve printed.";
    panel.replaceChildren(element("div", { className: "op-quiet" }, hint));
    return;
  }

  // A double click on a button acts once. Its second click would repeat the action, or hit the row that has moved up.
  panel.addEventListener("click", (event) => {
    if (event.detail < 2 || !event.target.closest("button")) return;
    event.preventDefault();
    event.stopPropagation();
  }, { capture: true });

  let state = null;
  let kinds = [];
  let shownFaults = "";
  let closed = false;
  let queue = Promise.resolve();

  function close(reason) {
    closed = true;
    part("controls").disabled = true;
    part("clock").textContent = reason;
    panel.classList.remove("paused");
  }

  function tell(problem) {
    part("problem").textContent = plain(problem);
    part("problem").hidden = !problem;
  }

  // Resolves to the bench's answer, or to null if it was refused.
  async function send(request) {
    if (closed) return null;
    let response;
    let answer;
    try {
      const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
      response = await fetch("operator", { method: "POST", headers, body: JSON.stringify(request) });
      answer = await response.json();
    } catch {
      close("The bench no longer answers.");
      return null;
    }
    if (response.status === GONE || response.status === FORBIDDEN) close(plain(answer.problem));
    else if (!response.ok) tell(answer.problem);
    else if (answer.faults) show(answer);
    return response.ok ? answer : null;
  }

  // One at a time, so that an old state never replaces a newer one.
  function ask(request) {
    queue = queue.then(() => send(request));
    return queue;
  }

  function act(request) {
    tell("");
    return ask(request);
  }

  function clockText() {
    const time = `${state.time} of ${state.end}`;
    if (state.speed === null) return `${time}, in lock-step`;
    if (state.paused) return state.waits_for_command ? `${time}, pausing after the command that is due` : `${time}, paused`;
    return `${time}, at ${state.speed} × real time`;
  }

  function show(latest) {
    if (state?.speed !== latest.speed) part("speed").value = latest.speed ?? "";
    state = latest;
    panel.classList.toggle("paused", state.paused);
    part("clock").textContent = clockText();
    part("pause").textContent = state.paused ? "Resume" : "Pause";
    part("pause").disabled = Boolean(state.no_pause);
    part("speed").disabled = Boolean(state.no_speed);
    part("set-speed").disabled = Boolean(state.no_speed);
    part("limit").textContent = state.no_speed ?? "";
    const faults = JSON.stringify(state.faults);
    if (faults === shownFaults) return;
    shownFaults = faults;
    part("faults").hidden = !state.faults.length;
    part("faults").tBodies[0].replaceChildren(...state.faults.map(faultRow));
  }

  function faultRow(fault) {
    const texts = [fault.name, fault.text, fault.start, fault.end ?? "the end of the run"];
    const onclick = () => act({ action: "end_fault", name: fault.name });
    const button = element("button", { type: "button", onclick }, fault.state === "scheduled" ? "Cancel" : "End");
    return element(
      "tr",
      {},
      ...texts.map((text) => element("td", {}, text)),
      element("td", { className: `op-${fault.state}` }, fault.state),
      element("td", {}, fault.can_end ? button : ""),
    );
  }

  function keyField(key) {
    const input = element("input", { name: key.name, placeholder: key.default, autocomplete: "off" });
    const options = key.choices.map((value) => element("option", { value }));
    const list = element("datalist", { id: `op-choices-${key.name}` }, ...options);
    if (options.length) input.setAttribute("list", list.id);
    const title = key.required ? `${key.name} (required)` : key.name;
    return element("label", {}, title, input, list, element("small", {}, plain(key.meaning)));
  }

  function showKeys() {
    const kind = kinds[part("kind").selectedIndex];
    const name = element("input", { id: "op-name", placeholder: kind.kind, autocomplete: "off" });
    const nameField = element("label", {}, "name", name, element("small", {}, "For the plots and the scenario"));
    part("about").textContent = plain(kind.about);
    part("keys").replaceChildren(...kind.keys.map(keyField), nameField);
    tell("");
  }

  part("kind").onchange = showKeys;
  part("pause").onclick = () => act({ action: state?.paused ? "resume" : "pause" });
  part("speed-form").onsubmit = (event) => {
    event.preventDefault();
    act({ action: "speed", speed: part("speed").value });
  };
  part("fault").onkeydown = (event) => {
    if (event.key === "Enter" && event.repeat) event.preventDefault();
  };
  part("fault").onsubmit = async (event) => {
    event.preventDefault();
    const keys = Object.fromEntries(new FormData(event.target));
    part("start").disabled = true;
    await act({ action: "start_fault", kind: part("kind").value, name: part("name").value, keys });
    part("start").disabled = false;
  };
  part("save").onclick = async () => {
    const answer = await act({ action: "scenario" });
    if (!answer) return;
    const href = URL.createObjectURL(new Blob([answer.scenario], { type: "application/toml" }));
    element("a", { href, download: "scenario.toml" }).click();
  };

  (async () => {
    kinds = (await ask({ action: "catalogue" }))?.kinds ?? [];
    part("kind").append(...kinds.map(({ kind }) => element("option", {}, kind)));
    part("new").hidden = !kinds.length;
    if (kinds.length) showKeys();
    while (!closed) {
      await ask({ action: "state" });
      await new Promise((resolve) => setTimeout(resolve, EVERY_MS));
    }
  })();
})();
