// The explorer. explorer.py hands it the cube's cells, and how `plot` would draw them.
"use strict";
(() => {
  const data = JSON.parse(document.getElementById("data").textContent);
  const [variableBox, xBox, byBox, sliders, chart, command, copy, table, caption] = [
    "variable", "x", "by", "sliders", "chart", "command", "copy", "values", "nature",
  ].map((id) => document.getElementById(id));
  const variables = data.groups.flatMap((group) => group.variables.map((of) => Object.assign(of, { group })));
  const findVariable = (name, isSimulated) =>
    variables.find((of) => of.name === name && of.group.isSimulated === isSimulated);
  const axisNamed = (of, name) => of.group.axes.find((axis) => axis.name === name);

  // What the user last chose. A choice that one variable cannot follow returns with the next that can.
  const STORE = `aloha-sweep ${location.pathname}`;
  const choice = { by: "receiver", at: {}, hidden: [], ...data.start[0] };
  try {
    Object.assign(choice, JSON.parse(sessionStorage.getItem(STORE))); // after Back
  } catch {
    // Some browsers give a local file no storage. The explorer then starts afresh.
  }
  function remember() {
    try {
      sessionStorage.setItem(STORE, JSON.stringify(choice));
    } catch {
      // As above.
    }
  }

  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const doubles = (text) => new Float64Array(bytes(text).buffer);
  const digits = (value) =>
    Number.isNaN(value) ? "none" : String(Number(value.toPrecision(7))).replace("Infinity", "∞");
  const rough = (value) => Number(value.toPrecision(2));
  const quoted = (word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
  // Plotly reads tags and entities in its labels.
  const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("%", "&#37;");
  const element = (tag, properties, ...children) => {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  };
  const chosenIndex = (axis) => {
    const found = axis.values.indexOf(choice.at[axis.name]);
    return found < 0 ? axis.start : found;
  };
  const nameOf = (of, axis, k, names) => (axis.name === "receiver" ? of.receiverLabels[axis.values[k]] : names[k]);

  // The series of a view

  /** The variable's cells along `x`, with the other axes at the values in `at`. Null if it has none there. */
  function pointsOf(of, x, at) {
    of.cells ??= doubles(of.values);
    of.cellErrors ??= of.errors && doubles(of.errors);
    of.remarkCodes ??= of.remarks && bytes(of.remarks.codes);
    const { axes } = of.group;
    const along = axisNamed(of, x.name);
    // A simulation that is drawn on an analysis keeps its further axes at the paper's values.
    const indices = axes.map((axis) =>
      axis === along ? 0 : axis.values.indexOf(at.get(axis.name) ?? axis.baseline ?? axis.values[0]));
    const isOtherModel = axes.some((axis) => axis !== along && !at.has(axis.name) && axis.isScenario && axis.baseline === null);
    if (!along || indices.includes(-1) || isOtherModel) return null;
    const points = along.values.map((value, k) => {
      const cell = axes.reduce((sum, axis, place) => sum * axis.values.length + (axis === along ? k : indices[place]), 0);
      const remark = of.remarks?.kinds[of.remarkCodes[cell]];
      const error = of.cellErrors?.[cell];
      const y = remark?.isBound ? error : of.cells[cell];
      return { value, y, error: remark ? 0 : error, remark, next: of.between[x.name]?.[cell] ?? [] };
    }).filter(({ value }) => x.scale.kind !== "even" || x.values.includes(value));
    return points.some(({ y, remark }) => Number.isFinite(y) || remark) ? points : null;
  }

  function seriesOf({ of, x, by, fixed }) {
    const [analysis, simulation] = of.group.isSimulated ? [null, of] : [of, findVariable(of.twin, true)];
    const curves = (by?.curves ?? [{}]).map(({ index, look }) => {
      const value = by?.values[index];
      const at = new Map(by ? [...fixed, [by.name, value]] : fixed);
      const receiver = at.get("receiver");
      return {
        value, at, receiver,
        isHidden: Boolean(by) && choice.hidden.includes(`${by.name}=${value}`),
        look: look ?? data.receivers[receiver]?.look ?? data.neutralLook,
        label: by ? nameOf(of, by, index, by.settings) : of.receiverLabels[receiver] ?? of.description,
      };
    });
    const found = [];
    const simulatedRules = new Set();
    for (const curve of curves) {
      const line = analysis && pointsOf(analysis, x, curve.at);
      if (line) found.push({ ...curve, of: analysis, points: line });
      const markers = simulation && !(line && curve.isHidden) && pointsOf(simulation, x, curve.at);
      if (!markers) continue;
      // The paper's formula and its exact twin share one simulation, which belongs to the twin.
      const { rule, exactTwin } = (by?.name === "receiver" && simulation.isByRule && !curve.isHidden && data.receivers[curve.receiver]) || {};
      if (rule && simulatedRules.has(rule)) continue;
      simulatedRules.add(rule);
      const owner = curves.find(({ receiver, isHidden }) => exactTwin && receiver === exactTwin && !isHidden) ?? curve;
      const label = (!by || by.name === "receiver") && simulation.receiverLabels[owner.receiver];
      found.push({ ...owner, label: label || owner.label, of: simulation, points: markers, isOnLine: Boolean(analysis) });
    }
    // The legend names each curve once: by its line, if it has one.
    for (const each of found) {
      each.isInLegend = each.of === analysis || !found.some(({ of, value }) => of === analysis && value === each.value);
    }
    return { curves, series: found };
  }

  // Scales

  /** As `scales.y_scale` does. Returns the axis's type and ends, or null if there is no value. */
  function yScale(rule, series) {
    const heights = series
      .map(({ points }) => points.map(({ y }) => y).filter((y) => Number.isFinite(y) && (y > 0 || !rule.always_log)))
      .filter((ys) => ys.length);
    if (!heights.length) {
      return rule.always_log ? yScale({ ...rule, always_log: false }, series) : null;
    }
    const minima = heights.map((ys) => Math.min(...ys));
    const [low, high] = [Math.min(...minima), Math.max(...heights.flat())];
    const isLog = rule.always_log || Boolean(rule.log_from_ratio && low > 0 && high > rule.log_from_ratio * low);
    if (rule.cut_from_ratio && low > 0 && high > rule.cut_from_ratio * Math.max(...minima)) {
      return { isLog, low, high: rule.cut_to_ratio * Math.max(...minima), isCut: true };
    }
    if (rule.always_log) return { isLog, low: Math.max(Math.min(low, high / 2), high * rule.deepest), high };
    const barEnds = isLog ? [] : series.flatMap(({ points }) => points.flatMap(({ y, error }) => [y - error, y + error]));
    const known = [low, high, ...barEnds.filter(Number.isFinite)];
    return { isLog, low: Math.min(...known), high: Math.max(...known) };
  }

  /** Plotly's own would label both 5 and 50 as "5". */
  function logTicks(low, high) {
    const [first, last] = [Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))];
    const ladder = data.logTickDigits.find(([, widest]) => high < widest * low);
    if (!ladder) return { dtick: Math.ceil((last - first) / 8) };
    const ticks = Array.from({ length: last - first + 1 }, (_, k) => ladder[0].map((digit) => [digit, first + k])).flat();
    const isShort = low >= 1e-3 && high <= 1e4;
    const tickvals = ticks.map(([digit, power]) => Number(`${digit}e${power}`));
    const asPower = ([digit, power]) => `${digit === 1 ? "" : `${digit}×`}10<sup>${power}</sup>`;
    return { tickvals, ticktext: isShort ? tickvals.map(String) : ticks.map(asPower) };
  }

  /** With room for the rows of marks along the bottom and the top. */
  function yAxis(scale, rows) {
    if (!scale) return { type: "linear", range: [0, 1], showticklabels: false, showgrid: false, zeroline: false };
    const [low, high] = [scale.low, scale.high].map(scale.isLog ? Math.log10 : Number);
    const span = high - low || Math.abs(high) || 1;
    const [below, above] = rows.map((count) => 0.05 + 1.5 * data.edgeRow * Math.min(count, data.mostEdgeRows));
    const range = [low - below * span, high + above * span];
    return scale.isLog ? { type: "log", range, ...logTicks(10 ** range[0], 10 ** range[1]) } : { type: "linear", range };
  }

  /** Plotly has no log scale with a zero, so values are put in their places on a linear one. */
  function placeOn({ of, x }, value) {
    if (x.scale.kind === "even") return asText(nameOf(of, x, x.values.indexOf(value), x.labels));
    if (x.scale.kind !== "symlog") return Number(value);
    const ratio = Number(value) / x.scale.first_positive;
    return ratio < 1 ? (ratio - 1) / 2 : Math.log10(ratio);
  }

  function xAxis(view) {
    const { scale, ticks, values } = view.x;
    if (scale.kind === "even") {
      return { type: "category", categoryorder: "array", categoryarray: values.map((value) => placeOn(view, value)) };
    }
    const own = { tickvals: ticks.map(([value]) => placeOn(view, value)), ticktext: ticks.map(([, text]) => text) };
    return { type: scale.kind === "log" ? "log" : "linear", zeroline: false, ...(ticks.length ? own : {}) };
  }

  // Drawing

  const reading = ({ y, error, remark }) =>
    remark?.isBound ? `< ${rough(y)}` : remark?.text ?? digits(y) + (error ? ` ± ${rough(error)}` : "");
  const fullLabel = ({ label, isOnLine, of }) => label + (isOnLine && of.isSimulated ? ", simulated" : "");
  const hoverText = ({ x }, series, point) =>
    asText(`${fullLabel(series)}: ${reading(point)} at ${x.settings[x.values.indexOf(point.value)] ?? point.value}`);

  function withPointsBetween(points) {
    return points.flatMap((point, k) => {
      const isJoined = Number.isFinite(point.y + points[k + 1]?.y);
      return [point, ...(isJoined ? point.next.map(([value, y]) => ({ value, y, isBetween: true })) : [])];
    });
  }

  function trace(view, series) {
    const { of, look } = series;
    const points = withPointsBetween(series.points);
    const isKnown = points.map(({ y }) => Number.isFinite(y));
    const shared = {
      name: asText(fullLabel(series)),
      meta: series.value,
      legendgroup: String(series.value),
      showlegend: series.isInLegend,
      visible: series.isHidden ? "legendonly" : true,
      x: points.map(({ value }) => placeOn(view, value)),
      y: points.map(({ y }, k) => (isKnown[k] ? y : null)),
      text: points.map((point) => (point.isBetween ? "" : hoverText(view, series, point))),
      hoverinfo: "text",
    };
    const outline = { color: look.colour, width: 1.5 };
    if (of.isSimulated) {
      const symbol = points.map(({ remark }) => (remark?.isBound ? "arrow-down-open" : look.marker + (of.isOptimum ? "" : "-open")));
      const bars = { array: points.map(({ error }) => error ?? 0), thickness: 1, width: 0, color: look.colour };
      return { ...shared, mode: "markers", marker: { color: look.colour, size: 8, symbol }, error_y: bars };
    }
    if (view.x.areNames) return { ...shared, mode: "markers", marker: { size: 20, symbol: "line-ew", line: outline } };
    const hasDots = series.points.filter(({ y }) => Number.isFinite(y)).length < data.fewCells;
    const size = points.map(({ isBetween }, k) => (!isBetween && (hasDots || !(isKnown[k - 1] || isKnown[k + 1])) ? 5 : 0));
    const marker = { color: look.colour, size, opacity: 1, line: { width: 0 } };
    return { ...shared, mode: "lines+markers", line: { color: look.colour, dash: look.dashes }, marker };
  }

  /** A row of marks along an edge for each series that has cells with no number. Counts them in `rows`. */
  function edgeTraces(view, series, rows) {
    return series.flatMap((each) => {
      const points = each.points.filter(({ remark }) => remark && !remark.isBound);
      if (!points.length) return [];
      const inset = data.edgeRow * ((rows[Number(each.of.marksAtTop)]++ % data.mostEdgeRows) + 0.6);
      return {
        name: asText(fullLabel(each)),
        yaxis: "y2",
        showlegend: false,
        mode: "markers",
        x: points.map(({ value }) => placeOn(view, value)),
        y: points.map(() => (each.of.marksAtTop ? 1 - inset : inset)),
        text: points.map((point) => hoverText(view, each, point)),
        hoverinfo: "text",
        marker: { size: 7, symbol: points.map(({ remark }) => remark.marker), line: { color: each.look.colour, width: 1.5 } },
      };
    });
  }

  function drawChart(view, series, shown, scale) {
    const rows = [0, 0];
    const traces = [...series.map((each) => trace(view, each)), ...edgeTraces(view, shown, rows)];
    const remarks = new Set(shown.flatMap(({ points }) => points.flatMap(({ remark }) => remark?.text ?? [])));
    const notice = remarks.size ? `Every point is ${[...remarks].join(" or ")}.` : "No value exists here.";
    const look = { automargin: true, exponentformat: "power" };
    Plotly.react(chart, traces, {
      xaxis: { ...look, ...xAxis(view), title: { text: asText(view.x.title) } },
      yaxis: { ...look, ...yAxis(scale, rows), title: { text: asText(view.of.title) } },
      yaxis2: { overlaying: "y", range: [0, 1], visible: false },
      annotations: scale ? [] : [{ text: asText(notice), xref: "paper", yref: "paper", x: 0.5, y: 0.5, showarrow: false }],
      legend: { orientation: "h", yanchor: "bottom", y: 1.01, itemdoubleclick: false },
      margin: { l: 50, r: 10, t: 10, b: 40 },
      dragmode: false, // so that a finger scrolls the page
      showlegend: true,
    }, { responsive: true, displayModeBar: false, typesetMath: false });
  }

  function captionOf({ fixed }, shown, scale) {
    const sentences = shown.flatMap(({ of, points }) => [
      of.receiverSentences[fixed.get("receiver")] ?? of.sentence,
      withPointsBetween(points).some(({ isBetween, y }) => isBetween && y === null) && data.sentences.jumps,
      ...points.map(({ remark }) => remark?.sentence),
    ]);
    return [...new Set([...sentences, scale?.isCut && data.sentences.cutOff])].filter(Boolean).join(" ");
  }

  function commandOf({ of, x, by, fixed }, curves) {
    const selected = [...fixed, ...curves.filter(({ isHidden }) => by && !isHidden).map(({ value }) => [by.name, value])];
    // Otherwise `plot` would add the user's decoding rules, which the analysis lacks.
    if (x.name === "receiver") selected.push(...x.values.map((value) => [x.name, value]));
    return [
      "aloha-sweep", "plot", `./${of.group.file}`, "--y", of.name, "--x", x.name, ...(by ? ["--by", by.name] : []),
      ...selected.flatMap((term) => ["--select", term.join("=")]), "--to", "figure.pdf",
    ].map(quoted).join(" ");
  }

  function fillTable({ of, x }, shown) {
    const row = (tag, first, rest) =>
      element("tr", {}, element("th", {}, first), ...rest.map((text) => element(tag, {}, text)));
    const columns = shown.map(({ points }) => new Map(points.map((point) => [point.value, reading(point)])));
    table.replaceChildren(
      element("thead", {}, row("th", x.title, shown.map(fullLabel))),
      element("tbody", {}, ...x.values.map((value, k) =>
        row("td", nameOf(of, x, k, x.labels), columns.map((column) => column.get(value) ?? "")))),
    );
  }

  function currentView() {
    const of = variables[variableBox.value];
    const [x, by] = [xBox, byBox].map((box) => axisNamed(of, box.value));
    const others = of.group.axes.filter((axis) => axis !== x && axis !== by);
    return { of, x, by, others, fixed: new Map(others.map((axis) => [axis.name, axis.values[chosenIndex(axis)]])) };
  }

  function draw() {
    const view = currentView();
    const { curves, series } = seriesOf(view);
    const shown = series.filter(({ isHidden }) => !isHidden);
    const scale = yScale(view.of.yRule, shown);
    drawChart(view, series, shown, scale);
    caption.textContent = captionOf(view, shown, scale);
    command.textContent = commandOf(view, curves);
    copy.textContent = "Copy the command";
    fillTable(view, shown);
    remember();
  }

  // Controls

  function offer(box, axes, preferred, ...more) {
    const options = [...more, ...axes.map((axis) => new Option(axis.title, axis.name))];
    box.replaceChildren(...options);
    box.value = [...preferred, options[0].value].find((name) => options.some(({ value }) => value === name));
  }

  function slider(of, axis) {
    const output = element("output");
    const input = element("input", {
      type: "range", name: axis.name, min: 0, max: axis.values.length - 1, value: chosenIndex(axis),
      disabled: axis.values.length === 1, autocomplete: "off",
    });
    const show = () => {
      output.textContent = nameOf(of, axis, input.value, axis.labels);
      input.setAttribute("aria-valuetext", output.textContent);
    };
    input.setAttribute("aria-label", axis.title);
    input.addEventListener("input", () => {
      choice.at[axis.name] = axis.values[input.value];
      show();
      draw();
    });
    show();
    return element("div", {}, `${axis.title}: `, output, input);
  }

  /** Sets every control from `choice`, and draws. */
  function arrange() {
    const of = findVariable(choice.y, choice.isSimulated) ?? variables[0];
    variableBox.value = variables.indexOf(of);
    const varied = of.group.axes.filter((axis) => axis.values.length > 1);
    const axes = varied.length ? varied : of.group.axes;
    offer(xBox, axes, [choice.x, "rho_db", axes.at(-1).name]);
    offer(byBox, axes.filter(({ name }) => name !== xBox.value), [choice.by, "receiver"], new Option("None", "none"));
    sliders.replaceChildren(...currentView().others.map((axis) => slider(of, axis)));
    draw();
  }

  function onChange(box, changes) {
    box.addEventListener("change", () => {
      Object.assign(choice, changes(), { hidden: [] });
      arrange();
    });
  }

  function toggleCurve({ data: traces, curveNumber }) {
    const view = currentView();
    if (!view.by) return false;
    const term = `${view.by.name}=${traces[curveNumber].meta}`;
    const others = choice.hidden.filter((hidden) => hidden !== term);
    if (others.length < choice.hidden.length) choice.hidden = others;
    else if (others.length < view.by.curves.length - 1) choice.hidden.push(term); // one must stay
    draw();
    return false; // and so Plotly does nothing of its own
  }

  const kindOf = (of) => (of.isSimulated ? " (simulated)" : of.group.isSimulated ? " (by scenario)" : "");
  for (const question of data.questions) {
    for (const isSimulated of [false, true]) {
      const options = variables.flatMap((of, index) =>
        of.question === question && of.isSimulated === isSimulated
          ? new Option(`${of.name}${kindOf(of)}: ${of.description}`, index) : []);
      const label = question + (isSimulated ? ", simulated" : "");
      if (options.length) variableBox.append(element("optgroup", { label }, ...options));
    }
  }
  onChange(variableBox, () => ({ y: variables[variableBox.value].name, isSimulated: variables[variableBox.value].group.isSimulated }));
  onChange(xBox, () => ({ x: xBox.value }));
  onChange(byBox, () => ({ by: byBox.value }));
  copy.addEventListener("click", async () => {
    getSelection().selectAllChildren(command);
    try {
      await navigator.clipboard.writeText(command.textContent);
      copy.textContent = "Copied";
    } catch {
      copy.textContent = document.execCommand("copy") ? "Copied" : "Selected: now copy it";
    }
  });
  if (variables.length) {
    arrange();
    chart.on("plotly_legendclick", toggleCurve);
  }
})();
