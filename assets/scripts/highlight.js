// Hovering a point, or a term of an equation, lights the marks with its id on every plot. Hovering
// a method's card, row or key fades the other methods, which are known by their colours.

const FADED = 0.1
const POINT_REACH_PX = 4
const METHOD_NAMES = ".entry > header, tbody tr, .key"

FEATURES.push(({ app, root, plots }) => {
  const colourOf = (name) => getComputedStyle(app).getPropertyValue(name).trim()
  const isDrawn = (colour) => plotViews(plots).flatMap(layersOf).some(({ column }) => column("colour")?.includes(colour))
  let [lit, isolated] = ["", ""]

  addPainter(app, ({ column }) => {
    const [ids, colours] = [column("id"), column("colour")]
    const lights = lit && ids?.includes(lit)
    const fades = isolated && colours
    if (!lights && !fades) return null
    const others = new Set()
    for (let slot = 0; fades && colourOf(`--c${slot}`); slot++) others.add(colourOf(`--c${slot}`))
    others.delete(isolated)
    const ring = colourOf("--ink")
    return (look, row) => {
      if (others.has(colours?.[row])) look.alpha *= FADED
      if (lights && ids[row] === lit) look.ring = ring
    }
  })

  function markTerms() {
    for (const term of root.querySelectorAll("[data-mark]")) term.toggleAttribute("data-live-lit", term.dataset.mark === lit)
  }

  function show(mark, method) {
    if (mark === lit && method === isolated) return
    const [marks, everything] = [[lit, mark].filter(Boolean), method !== isolated]
    ;[lit, isolated] = [mark, method]
    markTerms()
    for (const view of plotViews(plots)) {
      repaint(view, ({ column }) => everything || marks.some((id) => column("id")?.includes(id)))
    }
  }

  root.addEventListener("pointermove", (event) => {
    const { target, buttons } = event
    if (buttons) return show("", "")
    const view = plots.viewOf(target.closest("[data-plot]"))
    const mark = view?.frame ? pointAt(view, event) : target.closest("[data-mark]")?.dataset.mark
    const swatch = target.closest(METHOD_NAMES)?.querySelector(".swatch")
    const [name] = /--c\d+/.exec(swatch?.getAttribute("style")) ?? []
    show(mark ?? "", name && isDrawn(colourOf(name)) ? colourOf(name) : "")
  })
  root.addEventListener("pointerleave", () => show("", ""))
  return () => {
    markTerms()
    if (isolated && !isDrawn(isolated)) show(lit, "")
  }
})

// The id of the nearest point under the pointer.
function pointAt(view, { clientX, clientY }) {
  const { left, top } = view.el.getBoundingClientRect()
  const { x_scale, y_scale, bbox } = view.frame
  const [sx, sy] = [clientX - left, clientY - top]
  let [found, nearest] = ["", Infinity]
  for (const { name, column } of bbox.contains(sx, sy) ? layersOf(view) : []) {
    const [ids, x, y, sizes] = ["id", "x", "y", "size"].map(column)
    if (!ids || !sizes || name.startsWith("pinned")) continue
    for (const [row, id] of ids.entries()) {
      const distance = id ? Math.hypot(x_scale.compute(x[row]) - sx, y_scale.compute(y[row]) - sy) : Infinity
      if (distance < sizes[row] / 2 + POINT_REACH_PX && distance <= nearest) [found, nearest] = [id, distance]
    }
  }
  return found
}
