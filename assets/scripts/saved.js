// The files that open without a server: a still of the page, and a page with one working slider.

const INSTRUCTION = /\b(Drag|Click)\b[^.\n]*\.?/g

// Turns each control into the text of its value, or removes it. Fitting the axes needs no server.
function removeControls(root) {
  const all = (selector) => root.querySelectorAll(selector)
  const asText = (control, className, ...content) => {
    const text = Object.assign(document.createElement("span"), { className })
    text.append(...content)
    control.replaceWith(text)
  }
  for (const mark of all(".track > .note")) mark.closest(".field").append(mark)
  const gone = ".track, .upload, .exports, .results > .tools, .popover, .nudge, .offer, .caption, details:not([open])"
  for (const element of all(gone)) element.remove()
  for (const summary of all("summary")) summary.parentNode.replaceWith(...[...summary.parentNode.children].slice(1))
  for (const input of all("input, select, textarea")) {
    const value = input.getAttribute("value")
    if (input.type === "checkbox") asText(input, "value", input.hasAttribute("checked") ? "Yes:" : "No:")
    else if (!value) input.remove()
    else asText(input, "value", [...(input.options ?? [])].find((x) => x.value === value)?.text ?? value)
  }
  for (const button of all("button:not([data-key=refit])")) {
    const says = button.matches("[aria-pressed=true], [aria-current], .title, .choice, .card")
    if (says) asText(button, `said ${button.className}`, ...button.childNodes)
    else button.remove()
  }
  for (const hint of all(".hint")) hint.textContent = hint.textContent.replace(INSTRUCTION, "")
  for (const canvas of all("[data-plot]")) ["data-drag", "data-click"].forEach((name) => canvas.removeAttribute(name))
  for (const element of all(".hint, .menu, .row, .tabs, nav div")) element.textContent.trim() || element.remove()
}

// An ellipse's handles are only controls. The others stand for something, such as a sensor.
function withoutGrips(data) {
  const columns = data instanceof Map ? Object.fromEntries(data) : data
  const stays = (_, row) => !/^(mean$|axis )/.test(columns.handle?.[row])
  const kept = Object.fromEntries(Object.entries(columns).map(([key, column]) => [key, [...column].filter(stays)]))
  delete kept.handle // Without it, no arrows invite a drag.
  if (kept.tip) kept.tip = kept.tip.map((tip) => tip.replace("Drag to move: ", "").replace(INSTRUCTION, "").trim())
  return kept
}

async function stillOf(app, plots) {
  const copy = app.cloneNode(true)
  const twins = copy.querySelectorAll("[data-plot]")
  for (const [index, canvas] of app.querySelectorAll("[data-plot]").entries()) {
    const view = plots.viewOf(canvas)
    const src = view && `data:image/svg+xml;base64,${await base64Of(await pictureOf(view, "svg"))}`
    twins[index].replaceChildren(Object.assign(new Image(), { src, alt: canvas.ariaLabel }))
  }
  for (const element of copy.querySelectorAll(".tools, .tip")) element.remove()
  removeControls(copy)
  for (const element of copy.querySelectorAll("[data-tip]")) element.title = element.dataset.tip
  copy.classList.remove("inline")
  copy.querySelector(".top").insertAdjacentHTML("beforeend", '<p class="origin">A still: nothing here moves.</p>')
  const root = app.getRootNode()
  const sheets = [...root.styleSheets, ...root.adoptedStyleSheets]
  const rules = sheets.filter(({ href }) => !href).flatMap((sheet) => [...sheet.cssRules])
  const page = document.implementation.createHTMLDocument("A still of Sigma Explorer")
  page.head.insertAdjacentHTML("afterbegin", '<meta charset="utf-8"><meta name="viewport" content="width=device-width">')
  page.head.appendChild(page.createElement("style")).textContent =
    `body { margin: 0 }\n${rules.map((rule) => rule.cssText).join("\n")}`
  page.body.append(copy)
  return new Blob([`<!DOCTYPE html>\n${page.documentElement.outerHTML}`], { type: "text/html" })
}

// The entry point of a saved slider. offline.py and recording.py write its argument.
function showSaved({ top, bar, style, font, first, frames, figures: stored, columns, plots: recorded }) {
  const app = Object.assign(document.createElement("div"), { className: "app" })
  app.innerHTML = `<div class="screen">${top}<div class="body"></div>${bar}</div><div class="tip" hidden></div>`
  app.style.cssText = style
  document.body.append(app)
  const [root, tip] = app.children
  const [body, slider, output] = [".body", "input", "output"].map((selector) => root.querySelector(selector))
  const figures = stored.map((changes) => changedFigure(null, changes))
  if (frames.some(({ main }) => main.includes("data-tex"))) mathjax = Bokeh.require("models/text/mathjax/index")

  // It answers in the server's place. Being held keeps the marks from gliding.
  const send = async (key, value) => (key === "frame" ? show(Number(value)) : key === "refit" && refit(value))
  const channel = { send, hold() {}, awaits: () => false, idle: true, held: true }
  const [inputs, plots] = [new Inputs(root, channel), new Plots(root, channel)]
  addTips(root, tip)
  paintSubscripts(font)
  const followers = FEATURES.map((add) => add({ app, root, plots, channel, inputs, ownsPage: false }))

  const loaded = new Map()
  function load({ figure, layers }) {
    for (const { name, data_source: source } of figures[figure].renderers) {
      const places = Object.entries(layers[name] ?? {})
      // An unchanged extent is left alone, and so is the visitor's zoom.
      if (loaded.get(source) === String(places)) continue
      loaded.set(source, String(places))
      const data = Object.fromEntries(source.columns().map((key) => [key, []]))
      for (const [key, place] of places) data[key] = columns[place]
      source.data = name === "handles" ? withoutGrips(data) : data
    }
    return figures[figure]
  }

  let shown = first
  function refit(name) {
    const { figure, box } = recorded[shown].find(({ figure }) => figures[figure].name === name)
    const extent = figures[figure].renderers.find(({ name }) => name === "extent").data_source
    if (box) extent.data = { x: box.slice(0, 2), y: box.slice(2), fits: [0, performance.now()] }
  }

  function show(index) {
    const { value, main, problem } = frames[index]
    slider.value = slider.defaultValue = index
    slider.ariaValueText = output.textContent = value
    if (problem) return void (body.dataset.problem = `No result at ${value}. ${problem}`)
    delete body.dataset.problem
    shown = index
    const { content } = Object.assign(document.createElement("template"), { innerHTML: main })
    removeControls(content)
    // The chosen tabs join the title, and leave their row to the plots.
    const rows = [...content.querySelectorAll("main > :is(.tabs, .row, .study-tools):has(.said)")]
    const choices = rows.flatMap((row) => (row.remove(), [...row.querySelectorAll(".said, .value")]))
    root.querySelector(".subtitle").textContent = choices.map((choice) => choice.textContent).join(" · ")
    morphChildren(body, content, () => false)
    plots.mount(recorded[index].map(load))
    typeset(root, channel)
    for (const follow of followers) follow?.({})
  }
  show(first)
  app.dataset.state = "idle"
}
