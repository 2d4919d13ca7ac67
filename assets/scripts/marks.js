// Changes how Bokeh paints single marks, and leaves their data alone: arrows get heads, handles
// get grips, and a view's painters (see motion.js and highlight.js) move, fade and light them.

const GRIP_PX = 4
const HEAD_PX = 5
const HEAD_WIDTHS = 2.6

// A painter gets a layer, and may return a function that adjusts the look of each of its rows:
// `alpha`, `ring`, the pixels `x` and `y`, `size`, and `canvas` to paint it somewhere else.
function addPainter(app, painter) {
  ;(app.painters ??= []).push(painter)
  const { prototype } = Bokeh.require("models/glyphs/glyph").GlyphView
  const paint = (prototype.paintPlain ??= prototype.paint)
  prototype.paint = function (context, indices, data) {
    const { model, plot_view } = this.renderer
    const painters = plot_view.el.closest(".app")?.painters
    // The page around a view may have plots of its own. Outside a view, only the hidden copy for
    // a saved picture is ours.
    const arrows = model.name?.endsWith("lines") ? model.data_source.get_column("arrow") : null
    if (!painters && !arrows) return paint.call(this, context, indices, data)
    const layer = layerOf(this.renderer)
    const adjusters = (painters ?? []).map((each) => each(layer)).filter(Boolean)
    if (layer.name === "handles") paintGrips(this, context, indices)
    if (!adjusters.length && !arrows?.includes(true)) return paint.call(this, context, indices, data)
    // Bokeh leaves out the rows beyond the frame, which may be on their way there.
    const rows = adjusters.length ? Array(this.data_size).keys() : indices
    const looks = Array.from(rows, (row) => {
      const look = { row, alpha: 1, canvas: context, arrow: arrows?.[row] }
      for (const adjust of adjusters) adjust(look, row)
      return look
    })
    for (const run of runsOf(looks.filter(({ alpha }) => alpha > 0))) {
      const [{ canvas, alpha }] = run
      canvas.globalAlpha = alpha
      paint.call(this, canvas, run.map(({ row }) => row), placesOf(this, canvas, run))
      canvas.globalAlpha = 1
    }
  }
}

// Each call to Bokeh is slow, so neighbours that fade alike are painted together.
function runsOf(looks) {
  const runs = []
  for (const look of looks) {
    const last = runs.at(-1)?.[0]
    if (last?.alpha === look.alpha && last.canvas === look.canvas) runs.at(-1).push(look)
    else runs.push([look])
  }
  return runs
}

function layerOf(renderer) {
  const { name, data_source } = renderer.model
  return { name, view: renderer.plot_view, data: data_source.data, column: (key) => data_source.get_column(key) }
}

function layersOf(view) {
  return view.model.renderers.map((renderer) => layerOf(view.views.get_one(renderer)))
}

// The views of the plots that can be painted.
function plotViews(plots) {
  return [...plots.mounts].filter(([canvas]) => "liveReady" in canvas.dataset).map(([, { view }]) => view)
}

// Bokeh keeps two canvases, and this leaves alone the one with no layer that `needs` it.
function repaint(view, needs) {
  for (const renderer of view.model.renderers) {
    const rendererView = view.views.get_one(renderer)
    if (needs(layerOf(rendererView))) rendererView.request_paint()
  }
}

// What Bokeh should read in place of the glyph's own pixels. Heads and rings are painted here.
function placesOf(glyph, context, looks) {
  const [xs, ys, sizes] = [new Map(), new Map(), new Map()]
  if (glyph.sxs?.get) {
    for (const { row, arrow, x = glyph.sxs.get(row), y = glyph.sys.get(row) } of looks) {
      const shaft = arrow ? paintHead(glyph, context, row, x, y) : [x, y]
      xs.set(row, shaft[0])
      ys.set(row, shaft[1])
    }
    return { sxs: xs, sys: ys }
  }
  if (!glyph.sx) return {}
  const [sx, sy] = [[], []]
  for (const { row, ring, x, y, size = glyph.size?.get(row) } of looks) {
    sx[row] = x?.[0] ?? glyph.sx[row]
    sy[row] = y?.[0] ?? glyph.sy[row]
    sizes.set(row, size)
    if (!ring || !size) continue
    context.beginPath()
    context.arc(sx[row], sy[row], size / 2 + 5, 0, 2 * Math.PI)
    context.setLineDash([])
    Object.assign(context, { strokeStyle: ring, lineWidth: 2.5 }).stroke()
  }
  return { sx, sy, size: sizes }
}

// Returns the shaft, which ends inside the head so that the tip stays sharp.
function paintHead(glyph, context, row, x, y) {
  const [tipX, tipY] = [x.at(-1), y.at(-1)]
  const [dx, dy] = [tipX - x.at(-2), tipY - y.at(-2)]
  const length = Math.hypot(dx, dy)
  if (!(length > 1)) return [x, y]
  const share = Math.min((HEAD_PX + HEAD_WIDTHS * glyph.line_width.get(row)) / length, 0.7)
  const [backX, backY] = [share * dx, share * dy]
  glyph.visuals.line.set_vectorize(context, row)
  context.fillStyle = context.strokeStyle
  context.beginPath()
  context.moveTo(tipX, tipY)
  for (const side of [0.42, -0.42]) context.lineTo(tipX - backX + side * backY, tipY - backY - side * backX)
  context.fill()
  return [[...x.slice(0, -1), tipX - 0.9 * backX], [...y.slice(0, -1), tipY - 0.9 * backY]]
}

// Four small arrows around a handle say that it moves, and tell it from a point.
function paintGrips(glyph, context, rows) {
  for (const row of rows) {
    const [x, y, inner] = [glyph.sx[row], glyph.sy[row], glyph.size.get(row) / 2 + 2]
    if (!Number.isFinite(x + y)) continue
    glyph.visuals.line.set_vectorize(context, row)
    context.fillStyle = context.strokeStyle
    context.beginPath()
    for (const [dx, dy] of [[1, 0], [0, 1], [-1, 0], [0, -1]]) {
      context.moveTo(x + (inner + GRIP_PX) * dx, y + (inner + GRIP_PX) * dy)
      for (const side of [3, -3]) context.lineTo(x + inner * dx + side * dy, y + inner * dy + side * dx)
    }
    context.fill()
  }
}
