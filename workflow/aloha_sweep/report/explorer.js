// The explorer. Every value that it shows is a cell of the cube; explorer.py lays them out.
"use strict";
(() => {
  const data = JSON.parse(document.getElementById("data").textContent);
  const [variableBox, xBox, byBox, sliders, chart, command, copy, table, nature] = [
    "variable", "x", "by", "sliders", "chart", "command", "copy", "values", "nature",
  ].map((id) => document.getElementById(id));
  const COLOURS = ["#0072B2", "#E69F00", "#009E73", "#000", "#D55E00", "#56B4E9", "#CC79A7", "#777"];
  const DASHES = ["solid", "dash", "dot", "dashdot", "longdash", "longdashdot"];
  const MARKERS = ["circle", "square", "diamond", "cross", "x", "triangle-up", "star", "pentagon"].map((name) => `${name}-open`);
  const choices = data.groups.flatMap((group) => group.variables.map((of) => ({ group, of })));
  const chosen = new Map(); // each axis's value, kept from one variable to the next

  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const doubles = (text) => new Float64Array(bytes(text).buffer);
  const digits = (value) =>
    Number.isNaN(value) ? "none" : String(Number(value.toPrecision(7))).replace("Infinity", "∞");
  const quoted = (word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
  // Plotly reads tags and entities in its labels.
  const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("%", "&#37;");
  const element = (tag, properties, ...children) => {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  };
  const current = () => choices[variableBox.value];
  const position = (axis) => {
    const found = axis.values.indexOf(chosen.get(axis.name));
    return found < 0 ? axis.start : found;
  };
  const spread = (length, most) =>
    Array.from({ length: Math.min(length, most) }, (_, k) =>
      length <= most ? k : Math.round((k * (length - 1)) / (most - 1)));

  function offer(box, names, ...preferred) {
    const wanted = [box.value, ...preferred, names[0]].find((name) => names.includes(name));
    box.replaceChildren(...names.map((name) => new Option(name, name)));
    box.value = wanted;
  }

  function slider(axis) {
    const output = element("output");
    const input = element("input", {
      type: "range", name: axis.name, min: 0, max: axis.values.length - 1, value: position(axis),
      disabled: axis.values.length === 1,
    });
    const show = () => {
      output.textContent = axis.labels[input.value];
      input.setAttribute("aria-valuetext", output.textContent);
    };
    input.setAttribute("aria-label", axis.title);
    input.addEventListener("input", () => {
      chosen.set(axis.name, axis.values[input.value]);
      show();
      draw();
    });
    show();
    return element("div", {}, `${axis.title}: `, output, input);
  }

  function arrange() {
    const { axes } = current().group;
    const varied = axes.filter((axis) => axis.values.length > 1).map((axis) => axis.name);
    const names = varied.length ? varied : axes.map((axis) => axis.name);
    offer(xBox, names, data.start?.x, "rho_db", names.at(-1));
    offer(byBox, ["none", ...names.filter((name) => name !== xBox.value)], "receiver");
    const others = axes.filter((axis) => ![xBox.value, byBox.value].includes(axis.name));
    sliders.replaceChildren(...others.map(slider));
    draw();
  }

  function curves({ group, of }, x, by) {
    of.cells ??= doubles(of.values);
    of.cellErrors ??= of.errors && doubles(of.errors);
    of.remarkCodes ??= of.remarks && bytes(of.remarks.codes);
    group.rho0Cells ??= group.rho0 && doubles(group.rho0);
    return (by ? spread(by.values.length, COLOURS.length) : [0]).map((curve) => {
      const points = x.values.map((_, along) => {
        const at = group.axes.map((axis) => (axis === x ? along : axis === by ? curve : position(axis)));
        const cell = at.reduce((sum, k, axis) => sum * group.axes[axis].values.length + k, 0);
        const rho0 = of.turnsAtRho0 && group.rho0Cells[cell];
        const side = of.turnsAtRho0 && Number(group.axes[2].values[at[2]]) > rho0;
        const remark = of.remarks?.texts[of.remarkCodes[cell]];
        const isBound = remark === data.upperBound;
        const error = of.cellErrors?.[cell];
        return { along, y: isBound ? error : of.cells[cell], error: isBound ? 0 : error, side, remark, isBound };
      });
      const label = by && (by.isScale ? `${by.symbol} = ${by.labels[curve]}` : by.labels[curve]);
      return { value: by?.values[curve], label: label ?? of.name, points };
    });
  }

  const rough = (value) => Number(value.toPrecision(2));
  const reading = ({ y, error, remark, isBound }) =>
    isBound ? `< ${rough(y)}` : remark || digits(y) + (error ? ` ± ${rough(error)}` : "");

  function trace({ value, label, points }, index, x, isSimulated) {
    // No line joins the two sides of rho0.
    const broken = points.flatMap((point, k) => (k && point.side !== points[k - 1].side ? [null, point] : [point]));
    const each = (read) => broken.map((point) => point && read(point));
    const colour = Object.hasOwn(data.colours, value) ? data.colours[value] : COLOURS[index];
    const symbol = (point) => (point?.isBound ? "arrow-bar-down" : isSimulated ? MARKERS[index] : "circle");
    return {
      name: asText(label),
      x: each(({ along }) => (x.isScale ? Number(x.values[along]) : asText(x.labels[along]))),
      y: each(({ y }) => (Number.isFinite(y) ? y : null)),
      error_y: { visible: isSimulated, array: each(({ error }) => error ?? 0), thickness: 1 },
      text: each((point) => asText(`${label}: ${reading(point)} at ${x.symbol} = ${x.labels[point.along]}`)),
      hoverinfo: "text",
      mode: isSimulated || !x.isScale ? "markers" : "lines+markers",
      line: { color: colour, dash: DASHES[index % DASHES.length] },
      marker: { color: colour, size: isSimulated || !x.isScale ? 8 : 4, symbol: broken.map(symbol) },
    };
  }

  function scale(log, values, ratio) {
    const known = values.filter(Number.isFinite);
    const least = Math.min(...known);
    return log && least > 0 && Math.max(...known) > ratio * least ? "log" : "linear";
  }

  function draw() {
    const { group, of } = current();
    const [x, by] = [xBox, byBox].map((box) => group.axes.find((axis) => axis.name === box.value));
    const found = curves(current(), x, by);
    const ys = found.flatMap(({ points }) => points.map(({ y }) => y));
    const look = { automargin: true, exponentformat: "power" };
    Plotly.react(chart, found.map((curve, index) => trace(curve, index, x, group.isSimulated)), {
      xaxis: { ...look, title: { text: x.title }, type: x.isScale ? scale(x.log, x.values.map(Number), 8) : "category" },
      yaxis: { ...look, title: { text: of.title }, type: of.alwaysLog ? "log" : scale(of.log, ys, 30) },
      legend: { orientation: "h", yanchor: "bottom", y: 1.01 },
      margin: { l: 50, r: 10, t: 10, b: 40 },
      dragmode: false, // so that a finger scrolls the page
      showlegend: Boolean(by),
    }, { responsive: true, displayModeBar: false, typesetMath: false });

    const remarks = new Set(found.flatMap(({ points }) => points.map(({ remark }) => remark)).filter(Boolean));
    const gaps = [...remarks].map((text) =>
      text === data.upperBound ? " Arrows are 95% upper bounds, where none was seen." : ` Some points are left out: ${text}.`);
    nature.textContent = `${of.name}: ${of.nature}.${gaps.join("")}`;

    const terms = group.axes.filter((axis) => axis !== x && axis !== by).map((axis) => `${axis.name}=${axis.values[position(axis)]}`);
    if (by) terms.push(...found.map(({ value }) => `${by.name}=${value}`));
    command.textContent = [
      "aloha-sweep", "plot", `./${group.file}`, "--y", of.name, "--x", x.name, ...(by ? ["--by", by.name] : []),
      ...terms.flatMap((term) => ["--select", term]), "--to", "figure.pdf",
    ].map(quoted).join(" ");
    copy.textContent = "Copy the command";
    const row = (tag, first, rest) =>
      element("tr", {}, element("th", {}, first), ...rest.map((text) => element(tag, {}, text)));
    table.replaceChildren(
      element("thead", {}, row("th", x.title, found.map(({ label }) => label))),
      element("tbody", {}, ...x.labels.map((label, k) => row("td", label, found.map(({ points }) => reading(points[k]))))),
    );
  }

  copy.addEventListener("click", async () => {
    getSelection().selectAllChildren(command);
    try {
      await navigator.clipboard.writeText(command.textContent);
      copy.textContent = "Copied";
    } catch {
      copy.textContent = document.execCommand("copy") ? "Copied" : "Selected: now copy it";
    }
  });
  variableBox.append(...choices.map(({ group, of }, index) =>
    new Option(`${of.name}${group.isSimulated ? " (simulated)" : ""}: ${of.description}`, index)));
  variableBox.value = Math.max(0, choices.findIndex(({ group, of }) =>
    of.name === data.start?.y && group.isSimulated === data.start.isSimulated));
  for (const box of [variableBox, xBox, byBox]) box.addEventListener("change", arrange);
  arrange();
})();
