// Keeps one request in flight. While it is out, a control's newer value replaces its older one.

const POLL_MS = 150
const THEME_MS = 500

class Channel {
  constructor(model, app, ownsPage, onBusy) {
    Object.assign(this, { model, app, ownsPage, onBusy, request: 0, waiting: [], sent: null, held: false, tasks: 0 })
    this.dark = matchMedia("(prefers-color-scheme: dark)")
    this.dark.addEventListener("change", () => this.send("", ""))
    if (!ownsPage) {
      // A host changes its theme by an attribute of its body, and loads the styles a little later.
      const check = () => app.isConnected && this.tellChanges()
      new MutationObserver(() => setTimeout(check, THEME_MS)).observe(document.body, { attributes: true })
    }
  }

  // Resolves when the page shows the answer.
  send(key, value, { replaces = false } = {}) {
    return new Promise((resolve) => {
      const last = this.waiting.at(-1)
      if (replaces && last?.key === key) {
        last.value = value
        last.listeners.push(resolve)
      } else {
        this.waiting.push({ key, value, listeners: [resolve] })
      }
      this.flush()
    })
  }

  // The server holds the axes still, and adds no undo step, until the visitor lets go.
  hold(held) {
    const toldHeld = this.toldHeld
    this.held = held
    if (!held && toldHeld && !this.waiting.length) this.send("", "")
  }

  // Shows the page as busy until the browser has done this work of its own.
  during(task) {
    this.tasks++
    this.onBusy()
    task.finally(() => (this.tasks--, this.onBusy()))
  }

  // A notebook's kernel has no safe way to send from a job's thread, so the browser asks for news.
  poll() {
    clearTimeout(this.polling)
    this.polling = setTimeout(() => this.idle && this.send("", ""), POLL_MS)
  }

  flush() {
    if (this.sent || !this.waiting.length) return
    this.sent = this.waiting.splice(0)
    this.toldHeld = this.held
    this.model.send_msg({
      request: ++this.request,
      events: this.sent.filter(({ key }) => key).map(({ key, value }) => [key, value]),
      held: this.held,
      dark: (this.toldDark = this.isDark),
      large: (this.toldLarge = this.large),
    })
    this.onBusy()
  }

  // Returns the events that this answer settles.
  answered(request) {
    if (request !== this.request || !this.sent) return []
    const settled = this.sent
    this.sent = null
    return settled
  }

  tellChanges() {
    if (this.large !== this.toldLarge || this.isDark !== this.toldDark) this.send("", "")
  }

  get isDark() {
    return this.ownsPage ? this.dark.matches : liesOnDark(this.app)
  }

  get large() {
    return this.app.clientWidth >= 1700 && this.app.clientHeight >= 900
  }

  get idle() {
    return !this.sent && !this.waiting.length
  }

  awaits(key) {
    return [...(this.sent ?? []), ...this.waiting].some((event) => event.key === key)
  }
}

// Inside someone else's page the theme follows that page, whatever the system's is.
function liesOnDark(element) {
  const parts = (colour) => colour.match(/[\d.]+/g).map(Number)
  const isLight = ([red, green, blue]) => red + green + blue > 384
  while ((element = element.parentElement ?? element.getRootNode().host)) {
    const ground = parts(getComputedStyle(element).backgroundColor)
    if ((ground[3] ?? 1) > 0.5) return !isLight(ground)
  }
  return isLight(parts(getComputedStyle(document.body).color))
}
