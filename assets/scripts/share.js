// Copying links, embedding with a few controls, and saving the page as one file.

function addSharing(app, plots, showTip, ownsPage = true) {
  const keyboard = ownsPage ? document : app
  keyboard.addEventListener("keydown", ({ key }) => key === "Escape" && app.querySelector("[data-escape]")?.click())
  app.addEventListener("click", async ({ target }) => {
    const button = target.closest("[data-copy], [data-link], [data-snapshot]")
    if (!button) return
    const { copy, link, frame, snapshot } = button.dataset
    if (snapshot) return saveFile(`sigma-explorer-${snapshot}.html`, await stillOf(app, plots))
    let text = copy ?? (ownsPage ? new URL(location.pathname + link, location.href).href : link)
    if (frame !== undefined) {
      const iframe = Object.assign(document.createElement("iframe"), { src: text, title: document.title })
      text = Object.assign(iframe, { width: "100%", height: 640 }).outerHTML
    }
    const copied = await navigator.clipboard?.writeText(text).then(() => true, () => false)
    if (copied) showTip(button, "Copied")
    else prompt("Copy this:", text)
  })
}

// Marks the controls that an embedded view keeps. The style sheet hides the others.
function markKept(root, keys) {
  for (const input of root.querySelectorAll("[data-key]")) {
    if (!keys.includes(input.dataset.key)) continue
    const control = input.closest(".field, .menu, .switch, .tabs, .numbers") ?? input
    control.dataset.liveKept = ""
    for (let fold = control; (fold = fold.parentElement.closest("details")); ) fold.open = true
  }
}

async function stillOf(app, plots) {
  const copy = app.cloneNode(true)
  const twins = (selector) => {
    const copies = copy.querySelectorAll(selector)
    return [...app.querySelectorAll(selector)].map((original, index) => [original, copies[index]])
  }
  for (const [canvas, twin] of twins("[data-plot]")) {
    const view = plots.viewOf(canvas)
    const src = view && `data:image/svg+xml;base64,${await base64Of(await pictureOf(view, "svg"))}`
    twin.replaceChildren(Object.assign(new Image(), { src, alt: canvas.ariaLabel }))
  }
  for (const [input, twin] of twins("input, select, textarea")) {
    if (input.type === "textarea") twin.textContent = input.value
    twin.options?.[input.selectedIndex]?.setAttribute("selected", "")
    twin.inert = true
  }
  for (const element of copy.querySelectorAll("[data-tip]")) element.title = element.dataset.tip
  for (const element of copy.querySelectorAll(".tools, .share, .play, .tip, nav div:not(:has([aria-current]))")) {
    element.remove()
  }
  const root = app.getRootNode()
  const sheets = [...root.styleSheets, ...root.adoptedStyleSheets]
  const rules = sheets.filter(({ href }) => !href).flatMap((sheet) => [...sheet.cssRules])
  const page = document.implementation.createHTMLDocument(document.title)
  page.head.insertAdjacentHTML("afterbegin", '<meta charset="utf-8"><meta name="viewport" content="width=device-width">')
  page.head.appendChild(page.createElement("style")).textContent =
    `body { margin: 0 }\n${rules.map((rule) => rule.cssText).join("\n")}`
  page.body.append(copy)
  return new Blob([`<!DOCTYPE html>\n${page.documentElement.outerHTML}`], { type: "text/html" })
}
