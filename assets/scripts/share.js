// Copying links, embedding with a few controls, and what the Escape key closes.

// A file that a job has finished is fetched without another click.
FEATURES.push(({ root }) => () => {
  const button = root.querySelector("[data-press]:not([data-live-pressed])")
  button?.toggleAttribute("data-live-pressed")
  button?.click()
})

function addSharing(app, plots, showTip, ownsPage = true) {
  const keyboard = ownsPage ? document : app
  const closer = () => app.querySelector('[data-escape=""]') ?? app.querySelector("[data-escape=last]")
  keyboard.addEventListener("keydown", ({ key }) => key === "Escape" && closer()?.click())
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
