// One floating box shows the help of whatever is hovered or focused, always as plain text.

const TIP_DELAY_MS = 350
const TIP_WATCH_MS = 100

function addTips(root, box) {
  let timer
  const hide = () => {
    clearTimeout(timer)
    box.hidden = true
  }
  const show = (element, text) => {
    box.textContent = text
    box.hidden = false
    const [anchor, size, room] = [element, box, root].map((each) => each.getBoundingClientRect())
    const below = anchor.bottom + 6 + size.height < Math.min(room.bottom, innerHeight)
    box.style.top = `${Math.max((below ? anchor.bottom + 6 : anchor.top - 6 - size.height) - room.top, 0)}px`
    box.style.left = `${Math.max(Math.min(anchor.left - room.left, room.width - size.width - 8), 8)}px`
    // A redraw or a scroll can take the element away without a pointer event.
    clearTimeout(timer)
    const watch = () => {
      const { left, top } = element.getBoundingClientRect()
      if (left !== anchor.left || top !== anchor.top) hide()
      else timer = setTimeout(watch, TIP_WATCH_MS)
    }
    watch()
  }
  const offer = (element, text) => {
    hide()
    if (text) timer = setTimeout(() => element.isConnected && show(element, text), TIP_DELAY_MS)
  }
  root.addEventListener("pointerover", ({ target, buttons }) => {
    const element = buttons ? null : target.closest("[data-tip]")
    offer(element, element?.dataset.tip)
  })
  root.addEventListener("keyup", ({ target, key }) => {
    if (key === "Tab") offer(target, target.getAttribute("aria-description") ?? target.closest("[data-tip]")?.dataset.tip)
  })
  for (const type of ["pointerdown", "pointerleave", "keydown", "wheel"]) {
    root.addEventListener(type, hide, { capture: true, passive: true })
  }
  return show
}
