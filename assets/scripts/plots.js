// Mounts Bokeh's plots in the page, lets their handles be dragged, and saves them as pictures.

const GRAB_RADIUS_PX = { mouse: 19, touch: 24 }

class Plots {
  constructor(root, channel) {
    Object.assign(this, { root, channel, mounts: new Map(), drag: null, press: null })
    // Capturing lets a drag of a handle start before Bokeh can take it for a pan.
    root.addEventListener("pointerdown", (event) => this.onDown(event), true)
    root.addEventListener("pointermove", (event) => this.onMove(event), true)
    root.addEventListener("pointerup", (event) => this.onUp(event), true)
    root.addEventListener("pointercancel", (event) => this.onUp(event), true)
    // A finger scrolls the page, unless it has come down on a handle.
    root.addEventListener("touchstart", (event) => this.drag?.handle && event.preventDefault(), { passive: false })
    root.addEventListener("click", ({ target }) => this.save(target.closest("[data-export]")))
  }

  viewOf(canvas) {
    return this.mounts.get(canvas)?.view
  }

  // Gives each place in the page a view of its plot, and frees the views whose place has gone.
  mount(models) {
    const modelOf = (canvas) => models.find(({ name }) => name === canvas.dataset.plot)
    for (const [canvas, { model, view }] of this.mounts) {
      if (this.root.contains(canvas) && modelOf(canvas) === model) continue
      this.mounts.delete(canvas)
      delete canvas.dataset.liveReady
      if (view) discard(view)
    }
    for (const canvas of this.root.querySelectorAll("[data-plot]")) {
      if (!this.mounts.has(canvas) && modelOf(canvas)) this.build(canvas, modelOf(canvas))
    }
  }

  async build(canvas, model) {
    const mount = { model, view: null }
    this.mounts.set(canvas, mount)
    const view = await buildView(model)
    // A plot must measure its place, so it waits until the page is in the document.
    while (!canvas.isConnected && this.mounts.get(canvas) === mount) await new Promise(requestAnimationFrame)
    if (this.mounts.get(canvas) !== mount) return view.remove()
    mount.view = view
    view.build(canvas)
    Bokeh.index.add(view)
    await view.ready
    if (this.mounts.get(canvas) === mount) canvas.dataset.liveReady = ""
  }

  // Where an event is on a plot: in the plot's units, and the handle there, if any.
  locate(canvas, event) {
    const view = canvas && this.viewOf(canvas)
    if (!view?.frame) return null
    const corner = view.el.getBoundingClientRect()
    const [sx, sy] = [event.clientX - corner.left, event.clientY - corner.top]
    const { x_scale, y_scale, bbox } = view.frame
    const data = view.model.renderers.find(({ name }) => name === "handles")?.data_source
    let [handle, nearest] = ["", GRAB_RADIUS_PX[event.pointerType] ?? GRAB_RADIUS_PX.mouse]
    for (const [index, name] of (data?.get_column("handle") ?? []).entries()) {
      const distance = Math.hypot(
        x_scale.compute(data.get("x")[index]) - sx,
        y_scale.compute(data.get("y")[index]) - sy,
      )
      if (distance < nearest) [handle, nearest] = [name, distance]
    }
    const clamp = (value, low, high) => Math.min(Math.max(value, low), high)
    const x = x_scale.invert(clamp(sx, bbox.left, bbox.right))
    const y = y_scale.invert(clamp(sy, bbox.top, bbox.bottom))
    return { x, y, handle, inside: bbox.contains(sx, sy) }
  }

  grabs(canvas, place, { pointerType }) {
    const { drag } = canvas.dataset
    const onlyHandles = drag === "handles" || (drag === "anywhere" && pointerType === "touch")
    return onlyHandles ? place.handle !== "" : drag !== undefined && place.inside
  }

  onDown(event) {
    const canvas = event.target.closest("[data-plot]")
    const place = this.locate(canvas, event)
    if (!place || event.button !== 0) return
    this.press = { canvas, x: event.clientX, y: event.clientY }
    if (!this.grabs(canvas, place, event)) return
    event.stopPropagation()
    event.preventDefault()
    canvas.setPointerCapture(event.pointerId)
    this.drag = { canvas, handle: place.handle, began: event }
    this.channel.hold(true)
    if (!place.handle) this.onMove(event)
  }

  onMove(event) {
    const canvas = this.drag?.canvas ?? event.target.closest("[data-plot]")
    const place = this.locate(canvas, event)
    if (!place) return
    canvas.toggleAttribute("data-live-grab", this.drag !== null || this.grabs(canvas, place, event))
    if (!this.drag) return
    event.stopPropagation()
    const { began, handle } = this.drag
    const pulled = `${event.clientX - began.clientX} ${began.clientY - event.clientY} ${began.timeStamp}`
    const value = canvas.dataset.drag === "pull" ? pulled : `${place.x} ${place.y} ${handle}`
    this.channel.send(`${canvas.dataset.plot}.drag`, value, { replaces: true })
  }

  onUp(event) {
    const { press, drag } = this
    this.press = this.drag = null
    if (drag) this.channel.hold(false)
    if (!press || event.type === "pointercancel" || !("click" in press.canvas.dataset)) return
    const place = this.locate(press.canvas, event)
    if (place?.inside && Math.hypot(event.clientX - press.x, event.clientY - press.y) < 4) {
      this.channel.send(`${press.canvas.dataset.plot}.click`, `${place.x} ${place.y} ${place.handle}`)
    }
  }

  async save(button) {
    if (!button) return
    const [name, format] = [button.value, button.dataset.export]
    await this.channel.send("caption", name)
    const view = this.viewOf(this.root.querySelector(`[data-plot="${CSS.escape(name)}"]`))
    if (view) saveFile(`${name}.${format}`, await pictureOf(view, format, this.root.querySelector(".caption")))
  }
}

async function buildView(model) {
  const view = await Bokeh.require("core/build_views").build_view(model, { parent: null })
  // Bokeh does not keep glyphs on its overlay canvas inside the frame by itself.
  for (const renderer of model.renderers) {
    Object.defineProperty(view.views.get_one(renderer), "needs_clip", { value: true })
  }
  return view
}

function discard(view) {
  Bokeh.index.delete(view)
  // A range remembers the bounds of every view that it has had, and would never shrink below them.
  for (const range of [view.model.x_range, view.model.y_range]) range._plot_bounds?.delete(view)
  view.remove()
}
