// Pans, picks and lists on the report's map. Users' text is only ever set as textContent.
"use strict";

const report = (() => {
  const NODE_REACH = 10; // pixels from a click
  const LINK_REACH = 7;
  const MOST_STEPS = 200; // of a route
  const SHARES = ["p_connect", "reliability"];
  const MOST_IDS = 70; // written on the map at once
  const SIDES = [1, 3, 7, 5, 0, 4, 2, 6].map((eighths) => (eighths * Math.PI) / 4);

  const $ = (selector) => document.querySelector(selector);
  const data = JSON.parse($("#data").textContent);
  const [[left, bottom], [right, top]] = data.frame;
  let plot, profile, nodes, links, shown, labelling;
  let width = 0; // of the map when it was last fitted, in pixels

  const named = (name) => plot.document.get_model_by_name(name);
  const renderers = (label) => plot.renderers.filter((renderer) => renderer.name === label);
  const across = () => plot.x_range.end - plot.x_range.start;
  const metresAPixel = () => across() / width;
  const wholePlan = () => Math.max((right - left) / width, (top - bottom) / plot.inner_height);
  const centre = () => [plot.x_range, plot.y_range].map((range) => (range.start + range.end) / 2);

  function layersOf(tables) {
    return Object.entries(tables).map(([label, table]) => {
      const [renderer] = renderers(label);
      const [size] = renderer.tags;
      return { label, renderer, size, columns: new Map(table), at: renderer.data_source.data };
    });
  }

  function look([x, y], scale) {
    const [dx, dy] = [width, plot.inner_height].map((pixels) => (pixels * scale) / 2);
    plot.y_range.setv({ start: y - dy, end: y + dy });
    plot.x_range.setv({ start: x - dx, end: x + dx });
    zoomed();
  }

  const showAll = () => look([(left + right) / 2, (bottom + top) / 2], wholePlan());

  // A metre stays as long up the map as across it, whatever the shape of the window.
  function resized() {
    if (!plot?.inner_width || !plot.inner_height) return;
    const before = width && across();
    width = plot.inner_width;
    if (before) look(centre(), before / width);
    else showAll();
  }

  function zoomed() {
    clearTimeout(labelling);
    labelling = setTimeout(() => width && (sizeSymbols(), writeIds()), 80);
  }

  // The symbols of a large plan are small until there is room for them.
  function sizeSymbols() {
    const closer = Math.max(Math.round((2 * wholePlan()) / metresAPixel()) / 2, 1);
    const scale = Math.min(data.symbolScale * closer, 1);
    for (const { label, renderer, size } of nodes) {
      const own = data.prominent.includes(label) ? 1 : scale;
      renderer.glyph.setv({ size: size * own, line_width: own > 0.4 ? 1 : 0 });
    }
    for (const { renderer, size } of links) {
      renderer.glyph.line_width = size * scale ** 0.7;
    }
  }

  // The ids of the nodes in view, layer by layer from the top while they are few.
  function writeIds() {
    const { x_range: xs, y_range: ys } = plot;
    const ids = { x: [], y: [], text: [] };
    const crowds = (x, y) => (other, i) =>
      Math.abs(other - x) < 30 * metresAPixel() && Math.abs(ids.y[i] - y) < 12 * metresAPixel();
    for (const { at, columns } of nodes.filter((layer) => layer.renderer.visible).reverse()) {
      const rows = [...at.x.keys()].filter(
        (i) => at.x[i] > xs.start && at.x[i] < xs.end && at.y[i] > ys.start && at.y[i] < ys.end,
      );
      if (ids.x.length + rows.length > MOST_IDS) break;
      for (const i of rows) {
        if (ids.x.some(crowds(at.x[i], at.y[i]))) continue;
        ids.x.push(at.x[i]);
        ids.y.push(at.y[i]);
        ids.text.push(columns.get("node_id")[i]);
      }
    }
    named("ids").data = { ...ids, ...offsets(ids.text) };
  }

  // Each id goes on the side of its node that is farthest from the node's links.
  function offsets(ids) {
    const bearings = new Map(ids.map((id) => [id, []]));
    for (const { at, columns } of ids.length ? links : []) {
      const [starts, ends] = [columns.get("from_id"), columns.get("to_id")];
      starts.forEach((start, i) => {
        const bearing = Math.atan2(at.y1[i] - at.y0[i], at.x1[i] - at.x0[i]);
        bearings.get(start)?.push(bearing);
        bearings.get(ends[i])?.push(bearing + Math.PI);
      });
    }
    const sides = ids.map((id) => {
      const crowding = (side) => Math.max(0.5, ...bearings.get(id).map((to) => Math.cos(to - side)));
      return SIDES.reduce((best, side) => (crowding(side) < crowding(best) ? side : best));
    });
    return {
      dx: sides.map((side, i) => (9 + 3.6 * ids[i].length) * Math.cos(side)),
      dy: sides.map((side) => -16 * Math.sin(side)),
    };
  }

  // What lies within reach of a click, the nearest and then the uppermost first.
  function near(layers, pixels, distance) {
    const found = [];
    const reach = pixels * metresAPixel();
    for (const layer of layers.filter((each) => each.renderer.visible).reverse()) {
      const count = (layer.at.x ?? layer.at.x0).length;
      for (let row = 0; row < count; row++) {
        const gap = distance(layer.at, row);
        if (gap <= reach) found.push({ layer, row, gap });
      }
    }
    return found.sort((one, other) => one.gap - other.gap);
  }

  function pick(x, y) {
    const toNode = (at, i) => Math.hypot(at.x[i] - x, at.y[i] - y);
    const toLink = (at, i) => {
      const [dx, dy, px, py] = [at.x1[i] - at.x0[i], at.y1[i] - at.y0[i], x - at.x0[i], y - at.y0[i]];
      const share = Math.min(Math.max((px * dx + py * dy) / (dx * dx + dy * dy), 0), 1);
      return Math.hypot(px - share * dx, py - share * dy);
    };
    const nodesHere = near(nodes, NODE_REACH, toNode);
    const here = nodesHere.length ? nodesHere : near(links, LINK_REACH, toLink);
    // A second click goes on to the next, since a relay may stand on a sensor.
    const last = here.findIndex(({ layer, row }) => layer === shown?.layer && row === shown.row);
    show(here[(last + 1) % here.length]);
  }

  const folded = (value) => String(value ?? "").normalize("NFC").toLowerCase();
  const linkName = (columns, row) => `${columns.get("from_id")[row]} – ${columns.get("to_id")[row]}`;

  function first(layers, matches) {
    for (const layer of layers) {
      const row = [...(layer.at.x ?? layer.at.x0).keys()].find((i) => matches(layer.columns, i));
      if (row !== undefined) return { layer, row };
    }
  }

  const nodeNamed = (id) => first(nodes, (columns, i) => columns.get("node_id")[i] === id);

  // By its id, by that in any case, or by any field of the user's own.
  function find(id) {
    const wanted = folded(id);
    const isOwn = (name) => name === "site" || !Object.hasOwn(data.headings, name);
    const found =
      first(links, (columns, i) => linkName(columns, i) === id) ??
      nodeNamed(id) ??
      first(nodes, (columns, i) => folded(columns.get("node_id")[i]) === wanted) ??
      first(nodes, (columns, i) => [...columns].some(([name, one]) => isOwn(name) && folded(one[i]) === wanted));
    if (!id || !found) return false;
    show(found);
    const { at } = found.layer;
    const middle = (...names) => names.reduce((sum, name) => sum + at[name][found.row], 0) / names.length;
    const place = at.x ? [middle("x"), middle("y")] : [middle("x0", "x1"), middle("y0", "y1")];
    const close = Math.min(metresAPixel(), (wholePlan() * data.symbolScale) / 2);
    const { x, y } = named("picked").data; // all of which is to be in view
    const span = (values, from) => 2.2 * Math.max(...values.map((one) => Math.abs(one - from)));
    look(place, Math.max(close, span(x, place[0]) / width, span(y, place[1]) / plot.inner_height));
    return true;
  }

  // A node's route, with its weakest link marked.
  function showRoute(start, weakLink) {
    const route = [];
    for (let step = start; step && route.length < MOST_STEPS; ) {
      const { at, columns } = step.layer;
      route.push({ id: columns.get("node_id")[step.row], x: at.x[step.row], y: at.y[step.row] });
      const next = columns.get("next_id")?.[step.row];
      step = next && nodeNamed(next);
    }
    const line = (steps) => ({ x: steps.map(({ x }) => x), y: steps.map(({ y }) => y) });
    const weak = route.findIndex(({ id }, i) => `${id} to ${route[i + 1]?.id}` === weakLink);
    named("picked").data = line(route);
    named("weakest").data = line(weak < 0 ? [] : route.slice(weak, weak + 2));
    return route.length > 1 ? route.map(({ id }) => id).join(" → ") : "";
  }

  function show(picked) {
    shown = picked;
    $("#details h2").hidden = !picked;
    $("#details .hint").hidden = Boolean(picked);
    $("#details dl").replaceChildren();
    $("#profile").hidden = true;
    for (const name of ["picked", "weakest"]) named(name).data = { x: [], y: [] };
    if (!picked) return;

    const { at, label, columns } = picked.layer;
    const values = new Map([...columns].map(([name, column]) => [name, column[picked.row]]));
    const take = (...names) => names.map((name) => at[name][picked.row]);
    const list = (term, value) => $("#details dl").append(text("dt", term), text("dd", value));
    let shownAbove = ["node_id", "role", "connected", "next_id"];
    if (at.x) {
      $("#details h2").textContent = `${label}: ${values.get("node_id")}`;
      const route = showRoute(picked, values.get("weak_link"));
      if (route) list("Route", route);
    } else {
      const ends = [values.get("from_id"), values.get("to_id")];
      shownAbove = ["from_id", "to_id", "kind"];
      $("#details h2").textContent = `Link: ${ends.join(" to ")}`;
      named("picked").data = { x: take("x0", "x1"), y: take("y0", "y1") };
      showProfile(data.profiles[ends.join("\n")], values.get("length_m"));
    }
    const left = [...shownAbove, ...data.hidden];
    const fields = [...values].filter(([name, value]) => !left.includes(name) && (value ?? "") !== "");
    const isOurs = ([name]) => Object.hasOwn(data.headings, name);
    for (const [name, value] of fields.filter(isOurs)) {
      list(data.headings[name], SHARES.includes(name) ? `${(100 * value).toFixed(1)} %` : value);
    }
    const terms = at.x ? [] : data.signals[`${values.get("from_id")}\n${values.get("to_id")}`];
    for (const [term, value] of terms ?? []) list(term, value);
    const theirs = fields.filter((field) => !isOurs(field));
    if (theirs.length) $("#details dl").append(text("h3", "From your layer"));
    for (const [name, value] of theirs) list(name, value);
  }

  const text = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });

  function showProfile(heights, length) {
    if (!heights) return;
    const [ground, [start, end], fresnel] = heights;
    const shares = ground.map((_, i) => i / (ground.length - 1));
    const ray = shares.map((share) => start + share * (end - start));
    const floor = Math.min(...ground) - 1;
    $("#profile").hidden = false;
    profile.data = {
      distance: shares.map((share) => share * length),
      ground,
      floor: ground.map(() => floor),
      ray,
      fresnel: fresnel.length ? fresnel : ray,
    };
  }

  function listen() {
    $("#in").onclick = () => look(centre(), metresAPixel() / 2);
    $("#out").onclick = () => look(centre(), metresAPixel() * 2);
    $("#whole").onclick = showAll;
    const search = $("#find input");
    search.oninput = () => search.setCustomValidity("");
    $("#find").onsubmit = (event) => {
      event.preventDefault();
      search.setCustomValidity(find(search.value.trim()) ? "" : "No node has this id.");
      search.reportValidity();
    };
    document.body.onclick = ({ target }) => {
      if (target.matches(".id") && find(target.textContent)) $("#explorer").scrollIntoView();
      if (target.matches(".copy")) {
        getSelection().selectAllChildren(target.closest("dd").querySelector(".place"));
        document.execCommand("copy"); // the newer way is refused to a page from a plain address
      }
    };
    $("#shield").onclick = () => $("#frame").classList.add("in-use");
    $("#done").onclick = () => $("#frame").classList.remove("in-use");
    $("#print").onclick = () => {
      document.body.classList.add("crew-alone");
      print();
    };
    onafterprint = () => document.body.classList.remove("crew-alone");
    for (const box of document.querySelectorAll("[data-layer]")) {
      box.onchange = () => {
        for (const renderer of renderers(box.dataset.layer)) renderer.visible = box.checked;
        writeIds();
      };
    }
    if ($("#background")) offerBackground(plot, centre);
  }

  async function embed(item, id, name) {
    await Bokeh.embed.embed_item(item, id);
    return Bokeh.documents.at(-1).get_model_by_name(name);
  }

  async function start() {
    if (data.profile) profile = await embed(data.profile, "profile", "profile");
    plot = await embed(data.map, "map", "map");
    [nodes, links] = [data.nodes, data.links].map(layersOf);
    resized();
    listen();
    document.body.dataset.ready = "true";
  }

  start();
  return { pick, resized, zoomed };
})();
