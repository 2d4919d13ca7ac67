// When a plot's stage changes, its marks with ids glide to their new places and new ones enter, as
// `Enter` in plot_data.py describes. The data are final at once: only the painting lags.

const GLIDE_MS = 700
const FLIGHT_MS = 1400
const ALL_TURNS_MS = 3200

FEATURES.push(({ app, root, plots, channel }) => {
  const reduced = matchMedia("(prefers-reduced-motion: reduce)")
  const histories = new Map()
  const sky = new Sky(app)
  const viewNamed = (name) => plotViews(plots).find(({ model }) => model.name === name)
  const moving = new Set()
  let [underWay, running] = [false, false]

  // The first layer to bring a new stage starts the motion. Returns the one under way, if any.
  function motionOf({ name, view, data, column }) {
    const stage = column("stage")?.[0]
    const plot = view.model.name
    if (name.startsWith("pinned")) return null
    if (stage === undefined) {
      const isEmpty = () => !layersOf(view).some((layer) => layer.column("stage")?.length)
      if (histories.has(plot) && !moving.has(plot) && isEmpty()) histories.delete(plot)
      return null
    }
    if (!histories.has(plot)) histories.set(plot, { stage: underWay ? null : stage, layers: new Map() })
    const history = histories.get(plot)
    if (stage !== history.stage && data !== history.layers.get(name)) {
      const layers = [...history.layers.values()].filter((old) => columnOf(old, "stage")[0] === history.stage)
      const before = { marks: marksIn(layers), scales: history.scales }
      Object.assign(history, { stage, before, began: performance.now() })
      if (!reduced.matches && !channel.held) moving.add(plot)
      run()
    }
    history.layers.set(name, data)
    history.scales = scalesOf(view)
    return moving.has(plot) ? history : null
  }

  addPainter(app, (layer) => {
    const motion = motionOf(layer)
    if (!motion) return null
    const { view, data, column } = layer
    sky.begin(view)
    const [ids, enters] = [column("id"), column("enter")]
    const elapsed = performance.now() - motion.began
    const { turnMs } = timingOf(view)
    const known = new Map()
    const once = (key, make) => known.get(key) ?? known.set(key, make()).get(key)
    return (look, row) => {
      if (!ids[row]) return
      const to = markAt(data, row)
      const old = motion.before.marks.get(`${to.kind} ${ids[row]}`)
      const { plot, source, turn = 0 } = once(enters[row], () => JSON.parse(enters[row] || "{}"))
      const time = old ? elapsed / GLIDE_MS : (elapsed - turn * turnMs) / (plot ? FLIGHT_MS : turnMs)
      if (time >= 1 || (old && to.kind === "area")) return
      if (time < 0) return void (look.alpha = 0)
      const share = time * time * (3 - 2 * time)
      const home = !old && plot ? viewNamed(plot) : view
      const marks = home && (plot || source) && once(home, () => marksIn(layersOf(home).map((x) => x.data)))
      const from = old ?? (marks && startOf(marks, to.kind, ids[row], source))
      if (!from || to.kind === "area") return void (look.alpha *= share)
      const offset = home === view ? [0, 0] : once("offset", () => offsetOf(home, view))
      const scales = old ? motion.before.scales : once(`scales ${plot}`, () => scalesOf(home))
      for (const [index, axis] of ["x", "y"].entries()) {
        const start = Array.from(from[axis], (value) => scales[axis](value) + offset[index])
        look[axis] = between(start, Array.from(to[axis], motion.scales[axis]), share)
      }
      if (from.size && to.size) look.size = from.size + share * (to.size - from.size)
      if (home !== view) look.canvas = once(`sky ${share}`, () => sky.over(home, view, share))
    }
  })

  // The term of a sum whose mark is arriving.
  function markTurn() {
    const timings = [...moving].filter(viewNamed).map((plot) => ({ ...timingOf(viewNamed(plot)), ...histories.get(plot) }))
    const [longest] = timings.sort((a, b) => b.turns - a.turns)
    const turn = longest && String(Math.floor((performance.now() - longest.began) / longest.turnMs))
    for (const term of root.querySelectorAll("[data-turn]")) term.toggleAttribute("data-live-now", term.dataset.turn === turn)
  }

  async function run() {
    if (running) return
    running = true
    while (moving.size) {
      app.dataset.liveMoving = ""
      await new Promise(requestAnimationFrame)
      for (const plot of moving) {
        const view = viewNamed(plot)
        const length = view ? timingOf(view).wholeMs : GLIDE_MS
        if (performance.now() - histories.get(plot).began > length) moving.delete(plot)
        if (view) repaint(view, ({ column }) => column("stage"))
      }
      markTurn()
    }
    sky.remove()
    delete app.dataset.liveMoving
    running = false
  }

  // A slider or a drag shows its result at once.
  const finish = () => histories.forEach((history) => (history.began = -Infinity))
  root.addEventListener("input", finish)
  root.addEventListener("pointerdown", ({ target }) => target.closest("[data-plot]") && finish(), true)

  // A plot that joins at a later stage moves in too, unlike those of a page that has just opened.
  return () => {
    for (const plot of histories.keys()) {
      if (root.querySelector(".walk") && root.querySelector(`[data-plot="${CSS.escape(plot)}"]`)) continue
      histories.delete(plot)
      moving.delete(plot)
    }
    underWay = histories.size > 0
  }
})

// From values to pixels, as the axes are now.
const scalesOf = ({ frame }) => ({ x: frame.x_scale.s_compute, y: frame.y_scale.s_compute })

const columnOf = (data, key) => (data instanceof Map ? data.get(key) : data[key])

// A line, or a point as a line of one vertex. An area has no places, and can only fade.
function markAt(data, row) {
  const [xs, ys] = [columnOf(data, "xs")?.[row], columnOf(data, "ys")?.[row]]
  if (xs) return { kind: Array.isArray(xs[0]) ? "area" : "line", x: xs, y: ys }
  const size = columnOf(data, "size")?.[row]
  const kind = columnOf(data, "text") ? "text" : "point"
  return { kind, x: [columnOf(data, "x")[row]], y: [columnOf(data, "y")[row]], size }
}

function marksIn(layers) {
  const marks = new Map()
  for (const data of layers) {
    for (const [row, id] of (columnOf(data, "id") ?? []).entries()) {
      const mark = id && markAt(data, row)
      if (mark) marks.set(`${mark.kind} ${id}`, mark)
    }
  }
  return marks
}

// Numbered points start from the source's point of the same number, or else all from the source.
function startOf(marks, kind, id, source) {
  const ids = source ? [`${source} ${id.split(" ").at(-1)}`, source] : [id]
  return ids.flatMap((each) => [marks.get(`${kind} ${each}`), marks.get(`point ${each}`)]).find(Boolean)
}

function timingOf(view) {
  const enters = new Set(layersOf(view).flatMap(({ column }) => column("enter") ?? []))
  const turns = 1 + Math.max(0, ...[...enters].map((enter) => JSON.parse(enter || "{}").turn ?? 0))
  const turnMs = Math.min(GLIDE_MS, ALL_TURNS_MS / turns)
  return { turns, turnMs, wholeMs: (turns - 1) * turnMs + FLIGHT_MS }
}

// The two lines may have different numbers of vertices.
function between(from, to, share) {
  return to.map((end, index) => {
    const start = from[Math.round((index * (from.length - 1)) / (to.length - 1 || 1))]
    return Number.isFinite(start) ? start + share * (end - start) : end
  })
}

function offsetOf(from, to) {
  const [a, b] = [from.el.getBoundingClientRect(), to.el.getBoundingClientRect()]
  return [a.left - b.left, a.top - b.top]
}

// A canvas over the whole view, for the marks that fly from one plot to another.
class Sky {
  constructor(app) {
    Object.assign(this, { app, canvas: document.createElement("canvas") })
    this.canvas.className = "sky"
  }

  // Bokeh paints a plot's layers in one task, and the first of them wipes the last picture.
  begin(view) {
    if (this.painting || (this.owner && this.owner !== view)) return
    this.painting = true
    queueMicrotask(() => (this.painting = false))
    this.remove()
  }

  // A context in the pixels of the plot `to`, clipped to a frame on its way there.
  over(from, to, share) {
    const { app, canvas } = this
    const context = canvas.getContext("2d")
    const [whole, place] = [app.getBoundingClientRect(), to.el.getBoundingClientRect()]
    if (this.owner !== to) this.remove()
    if (!canvas.isConnected) {
      app.append(canvas)
      this.owner = to
      // Setting the size clears it.
      Object.assign(canvas, { width: whole.width * devicePixelRatio, height: whole.height * devicePixelRatio })
      canvas.style.cssText = `width: ${whole.width}px; height: ${whole.height}px`
    }
    const [dx, dy] = offsetOf(from, to)
    const [a, b] = [from.frame.bbox, to.frame.bbox]
    const mix = (start, end) => start + share * (end - start)
    context.restore()
    context.save()
    context.scale(devicePixelRatio, devicePixelRatio)
    context.translate(place.left - whole.left, place.top - whole.top)
    context.beginPath()
    context.rect(mix(a.left + dx, b.left), mix(a.top + dy, b.top), mix(a.width, b.width), mix(a.height, b.height))
    context.clip()
    return context
  }

  remove() {
    this.canvas.remove()
    this.owner = null
  }
}
