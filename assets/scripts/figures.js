// Keeps Bokeh's models of the plots, from the changes that figure.py sends.

const automaticTickers = new WeakMap()

// The figures that are not in the list are dropped.
function changedFigures(figures, list) {
  return list.flatMap((changes) => changedFigure(figures.find(({ name }) => name === changes.name), changes) ?? [])
}

function changedFigure(plot, { name, blank, style, layers }) {
  if (blank) {
    const { Deserializer } = Bokeh.require("core/serialization/deserializer")
    plot = new Deserializer(Bokeh.require("base").default_resolver).decode(blank)
    plot.name = name
  }
  if (!plot) return null // This view was built anew, and is about to get everything.
  if (style) restyle(plot, style)
  for (const { name, data_source: source } of plot.renderers) {
    if (!layers[name]) continue
    const columns = Object.entries(layers[name]).map(([key, x]) => [key, unpacked(x, columnOf(source.data, key))])
    source.setv({ data: Object.fromEntries(columns) }, { check_eq: false })
  }
  return plot
}

function restyle(plot, style) {
  plot.setv(style.plot)
  for (const [index, axis] of [...plot.below, ...plot.left].entries()) {
    const { ticks, ...rest } = style.axes[index]
    if (!automaticTickers.has(axis)) automaticTickers.set(axis, axis.ticker)
    const places = ticks.map(([place]) => place)
    const ticker = places.length ? new Bokeh.Models.FixedTicker({ ticks: places }) : automaticTickers.get(axis)
    axis.setv({ ...rest, ticker, major_label_overrides: new Map(ticks) })
    plot.center[index].setv(style.grids[index])
  }
  for (const { name, glyph } of plot.renderers) glyph.setv(style.glyphs[name] ?? {})
}

function unpacked(value, old) {
  if (value === null) return old
  if (Array.isArray(value)) return value.map((item, index) => unpacked(item, old?.[index]))
  if (value.bytes === undefined) return value
  return new (value.size === 4 ? Float32Array : Float64Array)(bytesOf(value.bytes).buffer)
}

function bytesOf(base64) {
  const text = atob(base64)
  const bytes = new Uint8Array(text.length)
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index)
  return bytes
}
