// The report's background map, which is drawn only if its server gives tiles.
"use strict";

function offerBackground(plot, centre) {
  const $ = (selector) => document.querySelector(selector);
  const tiles = plot.document.get_model_by_name("tiles");

  // An <img> shows a server's picture of an error as it would a tile. An <object> minds the status.
  function serves(address) {
    const source = tiles.tile_source;
    const level = source.get_level_by_extent(
      [plot.x_range.start, plot.y_range.start, plot.x_range.end, plot.y_range.end],
      plot.inner_height,
      plot.inner_width,
    );
    const [x, y, z] = source.tms_to_wmts(...source.meters_to_tile(...centre(), level), level);
    const url = address.replace(/\{([xyz])\}/gi, (_, name) => ({ x, y, z })[name.toLowerCase()]);
    const probe = Object.assign(document.createElement("object"), { type: "image/png", data: url });
    return new Promise((answer) => {
      probe.onload = () => answer(true);
      probe.onerror = () => answer(false);
      $("#probes").append(probe);
    }).finally(() => probe.remove());
  }

  function drawTiles(address) {
    $("#credit").hidden = !address.includes("openstreetmap.org");
    tiles.tile_source.url = address;
    tiles.visible = Boolean(address);
    for (const renderer of plot.renderers) {
      if (renderer.glyph?.type === "ImageURL") renderer.glyph.global_alpha = address ? 0.35 : 1;
    }
  }

  async function showBackground() {
    const wanted = () => ($("#background").checked ? $("#tiles").value.trim() : "");
    const address = wanted();
    $("#tiles").hidden = !$("#background").checked;
    $("#no-tiles").hidden = true;
    $("#from-file").hidden = location.protocol !== "file:";
    drawTiles("");
    if (!address) return;
    const served = await serves(address);
    if (address !== wanted()) return;
    $("#no-tiles").hidden = served;
    if (served) drawTiles(address);
  }

  $("#background").onchange = $("#tiles").onchange = showBackground;
}
