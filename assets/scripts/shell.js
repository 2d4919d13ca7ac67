// The entry point. The files of this folder are joined into one module.

export function render({ model, view }) {
  const element = (className) => Object.assign(document.createElement("div"), { className })
  const [app, root, tip] = [element("app"), element("screen"), element("tip")]
  tip.hidden = true
  app.append(root, tip)

  let screen = JSON.parse(model.opening)
  const { ownsPage, polled, font } = screen
  app.classList.toggle("inline", !ownsPage)
  // Keeps JupyterLab from taking what is typed here for its own shortcuts.
  if (!ownsPage) view.el.dataset.lmSuppressShortcuts = "true"
  const showBusy = () => (app.dataset.state = channel.idle && !channel.tasks && !screen.busy ? "idle" : "busy")
  const channel = new Channel(model, app, ownsPage, showBusy)
  const inputs = new Inputs(root, channel)
  const plots = new Plots(root, channel)
  const followModal = keepFocusInModal(root)
  const address = ownsPage ? new Address(channel) : null
  addSharing(app, plots, addTips(root, tip), ownsPage)
  if (ownsPage) comeBackAfterRestart(view.model.document, app)

  const followers = FEATURES.map((add) => add({ app, root, plots, channel, inputs, ownsPage }))
  paintSubscripts(font)

  let [pieces, figures] = [[], []]
  function show(json) {
    screen = JSON.parse(json)
    pieces = screen.pieces.map((piece) => (typeof piece === "number" ? pieces[piece] : piece))
    figures = changedFigures(figures, screen.figures)
    const settled = channel.answered(screen.request)
    const template = Object.assign(document.createElement("template"), { innerHTML: pieces.join("") })
    if (app.colours !== screen.style) app.style.cssText = app.colours = screen.style
    app.classList.toggle("present", screen.present)
    app.classList.toggle("embed", screen.only !== null)
    morphChildren(root, template.content, (input) => inputs.isInUse(input))
    if (screen.only) markKept(root, screen.only)
    for (const { key, listeners } of settled) {
      // A refused value leaves the HTML as it was, but its control has moved.
      for (const input of root.querySelectorAll(`[data-key="${CSS.escape(key)}"]`)) {
        if (!inputs.isInUse(input)) showValue(input)
      }
      listeners.forEach((resolve) => resolve())
    }
    plots.mount(figures)
    typeset(root, channel)
    followModal()
    for (const follow of followers) follow?.(screen)
    if (channel.idle && !channel.held) address?.follow(screen)
    channel.flush()
    if (polled && screen.busy) channel.poll()
    showBusy()
  }

  model.on("remove", () => plots.mount([]))
  model.on("msg:custom", ({ screen, script, name, data }) => {
    if (screen) show(screen)
    else if (script) runMathJax(script)
    else saveFile(name, new Blob([bytesOf(data)]))
  })
  show(model.opening)
  // Tells the server the theme and the size, and fetches what was finished while the page loaded.
  new ResizeObserver(() => channel.tellChanges()).observe(app)
  channel.send("", "")
  return app
}
