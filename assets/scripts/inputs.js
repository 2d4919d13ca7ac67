// Turns what the visitor does to a control into events for the server.

const TYPING_PAUSE_MS = 450
const PLAY_SECONDS = 8
const UPLOAD_PIECE_BYTES = 3 << 20

class Inputs {
  constructor(root, channel) {
    Object.assign(this, { root, channel, dragged: null, typing: null, playing: null })
    root.addEventListener("input", ({ target }) => this.onInput(target))
    root.addEventListener("change", ({ target }) => this.onChange(target))
    root.addEventListener("click", ({ target }) => this.onClick(target.closest("button")))
    root.addEventListener("focusout", ({ target }) => this.typing === target && this.commit(target))
    // JupyterLab cancels the change event that Enter would cause.
    root.addEventListener("keydown", ({ key, target }) => {
      if (key === "Enter" && target.type === "text" && this.typing === target) this.commit(target)
    })
    root.addEventListener("pointerdown", ({ target }) => target.type === "range" && this.grab(target))
    for (const end of ["pointerup", "pointercancel"]) {
      addEventListener(end, () => this.dragged && this.grab(null))
    }
  }

  // The server's value must not overwrite what is being typed or dragged.
  isInUse(input) {
    if (input === this.typing || input === this.dragged) return true
    return input === this.root.getRootNode().activeElement && this.channel.awaits(input.dataset.key)
  }

  grab(slider) {
    const released = this.dragged
    this.dragged = slider
    this.play(null)
    this.channel.hold(slider !== null)
    if (released && this.channel.idle) showValue(released)
  }

  onInput(input) {
    if (input.type === "range") {
      this.slide(input, Number(input.value))
    } else if (input.type === "text" || input.type === "textarea") {
      this.typing = input
      clearTimeout(this.pause)
      const asTyped = input.type === "textarea" || input.closest("[data-as-typed]")
      if (asTyped) this.pause = setTimeout(() => this.sendText(input), TYPING_PAUSE_MS)
    }
  }

  slide(slider, position) {
    const value = "log" in slider.dataset ? (10 ** position).toPrecision(3) : position.toPrecision(10)
    return this.channel.send(slider.dataset.key, value, { replaces: true })
  }

  sendText(input) {
    this.channel.send(input.dataset.key, input.value, { replaces: true })
  }

  commit(input) {
    clearTimeout(this.pause)
    this.typing = null
    this.sendText(input)
  }

  onChange(input) {
    const { key } = input.dataset
    if (!key || input.type === "range") return
    if (input.type === "file") this.upload(input)
    else if (input.type === "checkbox") this.channel.send(key, String(input.checked))
    else if (input.type === "select-one") this.channel.send(key, input.value)
    else if (this.typing === input) this.commit(input)
  }

  onClick(button) {
    if (button?.dataset.key) {
      this.play(null)
      this.channel.send(button.dataset.key, button.value)
    } else if (button?.dataset.play) {
      this.play(this.playing === button ? null : button)
    }
  }

  async play(button) {
    if (this.playing === button) return
    if (this.playing) delete this.playing.dataset.livePlaying
    this.playing = button
    this.channel.hold(button !== null)
    if (!button) return
    button.dataset.livePlaying = ""
    const slider = this.root.querySelector(`[type=range][data-key="${CSS.escape(button.dataset.play)}"]`)
    const [min, max, step] = [slider.min, slider.max, slider.step].map(Number)
    let position = Number(slider.value) > max - step / 2 ? min - step : Number(slider.value)
    let before = performance.now()
    let shown = null
    while (this.playing === button && slider.isConnected && position < max) {
      await new Promise(requestAnimationFrame)
      const now = performance.now()
      position += ((max - min) * Math.min(now - before, 500)) / 1000 / PLAY_SECONDS
      before = now
      const next = min + step * Math.floor((Math.max(Math.min(position, max), min) - min) / step + 1e-6)
      if (next !== shown && this.playing === button) await this.slide(slider, (shown = next))
    }
    if (this.playing === button) this.play(null)
  }

  async upload(input) {
    if (!input.files.length) return
    const file = input.files.length > 1 ? tarOf([...input.files]) : input.files[0]
    const { key, limit } = input.dataset
    // A file over the limit is refused by its size alone.
    await this.sendFile(key, file.name, file, input.parentNode, file.size > Number(limit) ? 0 : file.size)
    this.onUploaded?.(key, file)
    input.value = ""
  }

  async sendFile(key, name, file, progress, length = file.size) {
    const shown = progress?.dataset ?? {}
    let offset = 0
    do {
      shown.liveProgress = `${Math.round((100 * offset) / (length || 1))}%`
      const data = await base64Of(file.slice(offset, Math.min(offset + UPLOAD_PIECE_BYTES, length)))
      await this.channel.send(key, { name, size: file.size, offset, data })
    } while ((offset += UPLOAD_PIECE_BYTES) < length)
    delete shown.liveProgress
  }
}

function base64Of(blob) {
  return new Promise((resolve) => {
    const reader = new FileReader()
    reader.onloadend = () => resolve((reader.result ?? "").split(",")[1] ?? "")
    reader.readAsDataURL(blob)
  })
}

function saveFile(name, blob) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name })
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 10000)
}
