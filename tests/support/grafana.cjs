// Shows dashboards as data: `node grafana.cjs INFLUX_URL DASHBOARDS_FOLDER LINK...` prints one JSON view for each link.
// Times, intervals, transformations, overrides, names and units are Grafana's own code. Its server is stood in for by
// `answer` and `framesOf`, which follow the InfluxDB plugin's source.
const fs = require("node:fs");
const { JSDOM } = require("jsdom");

const { window } = new JSDOM("", { url: "http://127.0.0.1/" });
Object.assign(globalThis, { window, document: window.document, localStorage: window.localStorage });
globalThis.navigator ??= window.navigator;
const grafana = require("@grafana/data");
const { lastValueFrom } = require("rxjs");

const [influxUrl, folder, ...links] = process.argv.slice(2);
const PIXELS_PER_COLUMN = 1366 / 24;
const LEAST_INTERVAL = "1s"; // the data source's timeInterval

grafana.standardTransformersRegistry.setInit(() =>
  [...new Set(Object.values(grafana.standardTransformers))]
    .filter((each, place, all) => all.findIndex((other) => other.id === each.id) === place)
    .map((each) => ({ id: each.id, name: each.name, transformation: async () => each })),
);
const OPTIONS = ["unit", "color", "mappings", "links", "noValue"];
const CUSTOM_OPTIONS = ["hideFrom", "hideFrom.viz", "lineStyle", "drawStyle"];
const fieldConfigRegistry = new grafana.FieldConfigOptionsRegistry(() =>
  [...OPTIONS, ...CUSTOM_OPTIONS].map((path) => {
    const isCustom = CUSTOM_OPTIONS.includes(path);
    const id = isCustom ? `custom.${path}` : path;
    return { id, path, isCustom, process: grafana.identityOverrideProcessor, shouldApply: (f) => f.type !== "time" };
  }),
);

const filled = (text, variables) =>
  text.replace(/\$\{(\w+)\}|\$(\w+)/g, (whole, braced, bare) => variables[braced ?? bare] ?? whole);

async function answer(query, variables) {
  const words = new URLSearchParams({ db: "h2bench", epoch: "ms", q: filled(query, variables) });
  const reply = await (await fetch(`${influxUrl}/query?${words}`)).json();
  const error = reply.error ?? reply.results[0].error;
  if (error) throw new Error(`${query}: ${error}`);
  return reply.results[0].series ?? [];
}

function fieldOf(name, shown, values) {
  const type = name === "Time" ? "time" : values.some((value) => typeof value === "string") ? "string" : "number";
  return { name, type, values, config: name === "Time" ? {} : { displayNameFromDS: shown } };
}

// A table is one frame. Otherwise each column of each series is a frame, even if it holds no value.
async function framesOf(target, variables) {
  const found = await answer(target.query, variables);
  const column = (rows, place) => rows.map((row) => row[place]);
  const frame = (name, fields) => grafana.createDataFrame({ name, refId: target.refId, fields });
  if (target.resultFormat === "table") {
    const rows = found.flatMap((series) => series.values);
    const fields = (names) => names.map((name, at) => fieldOf(at ? name : "Time", name, column(rows, at)));
    return found.slice(0, 1).map((series) => frame(series.name, fields(series.columns)));
  }
  return found.flatMap(({ columns, values }) =>
    columns.slice(1).map((col, place) => {
      const name = filled(target.alias, { ...variables, col });
      return frame(name, [fieldOf("Time", "", column(values, 0)), fieldOf("Value", name, column(values, place + 1))]);
    }),
  );
}

// Each line or column that is not hidden, with the texts of those of its values that are in view.
async function shownBy(panel, range, given) {
  const { interval } = grafana.rangeUtil.calculateInterval(range, panel.gridPos.w * PIXELS_PER_COLUMN, LEAST_INTERVAL);
  const variables = { ...given, __interval: interval };
  const frames = (await Promise.all(panel.targets.map((target) => framesOf(target, variables)))).flat();
  const data = grafana.applyFieldOverrides({
    data: await lastValueFrom(grafana.transformDataFrame(panel.transformations ?? [], frames)),
    fieldConfig: { defaults: {}, overrides: [], ...panel.fieldConfig },
    fieldConfigRegistry,
    replaceVariables: (text) => filled(text, variables),
    theme: grafana.createTheme(),
  });
  const isChart = panel.type === "timeseries";
  return data.flatMap((frame) => {
    const times = frame.fields[0].values;
    const inView = (value, at) => !isChart || (value !== null && times[at] >= +range.from && times[at] <= +range.to);
    const isHidden = ({ config }) => (isChart ? config.custom?.hideFrom?.legend : config.custom?.hideFrom?.viz);
    return frame.fields
      .filter((field) => !isHidden(field) && !(isChart && field.type === "time"))
      .map((field) => ({
        name: grafana.getFieldDisplayName(field, frame, data),
        texts: field.values.filter(inView).map((value) => grafana.formattedValueToString(field.display(value))),
        colour: field.config.color?.fixedColor ?? null,
        style: field.config.custom?.lineStyle?.fill ?? field.config.custom?.drawStyle ?? null,
      }));
  });
}

async function choicesOf(variable, variables) {
  const texts = (await answer(variable.query, variables)).flatMap((series) => series.values.map((row) => row[1]));
  if (!variable.regex) return texts;
  return texts.flatMap((text) => [...text.matchAll(grafana.stringToJsRegex(variable.regex))].map((found) => found[1]));
}

async function view(link) {
  const { pathname, searchParams } = new URL(link);
  const board = JSON.parse(fs.readFileSync(`${folder}/${pathname.replace("/d/", "")}.json`, "utf8"));
  const moment = (key) => grafana.dateMath.parse(searchParams.get(key).replace(/^\d+$/, (ms) => new Date(+ms).toISOString()));
  const range = { from: moment("from"), to: moment("to") };
  const variables = { __from: +range.from, __to: +range.to };
  variables.timeFilter = `time >= ${variables.__from}ms and time <= ${variables.__to}ms`;
  const shown = { choices: {}, annotations: {}, panels: [] };
  for (const variable of board.templating.list) {
    const choices = (shown.choices[variable.name] = await choicesOf(variable, variables));
    variables[variable.name] = searchParams.get(`var-${variable.name}`) ?? choices[0];
  }
  for (const { name, target } of board.annotations.list) {
    shown.annotations[name] = (await answer(target.query, variables)).flatMap((series) => series.values.map((row) => row[1]));
  }
  for (const panel of board.panels) {
    shown.panels.push({ title: panel.title, type: panel.type, fields: await shownBy(panel, range, variables) });
  }
  return shown;
}

Promise.all(links.map(view)).then((views) => console.log(JSON.stringify(views)));
