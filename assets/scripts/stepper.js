// A stepper's Play button and arrow keys. Both press its own buttons. Long equations shrink to fit.

const STAGE_MS = 6000
const MOST_SHRINKS = 3

FEATURES.push(({ app, root, ownsPage }) => {
  const button = (way) => root.querySelector(`.walk [data-way=${way}]`)
  const press = (target) => target?.click()
  const atEnd = () => button("next")?.ariaDisabled === "true"
  let timer = null

  function stop() {
    clearInterval(timer)
    timer = null
    button("play")?.removeAttribute("data-live-playing")
  }

  function play() {
    button("play").dataset.livePlaying = ""
    press(atEnd() ? root.querySelector(".walk nav button") : button("next"))
    timer = setInterval(() => (atEnd() || !app.isConnected ? stop() : press(button("next"))), STAGE_MS)
  }

  root.addEventListener("click", ({ target, isTrusted }) => {
    const pressed = isTrusted && target.closest(".walk button")
    if (pressed) pressed === button("play") && !timer ? play() : stop()
  })
  ;(ownsPage ? document : app).addEventListener("keydown", (event) => {
    const way = { ArrowLeft: "back", ArrowRight: "next" }[event.key]
    // Where a lesson leads through the stages, its text must keep in step with the picture.
    const lesson = root.querySelector(".lesson.leads")
    const target = lesson ? lesson.querySelector(`[data-key="lesson.${way}"]`) : button(way)
    const modified = event.altKey || event.ctrlKey || event.metaKey || event.shiftKey
    const typing = event.composedPath()[0].matches?.("input, select, textarea")
    if (!target || modified || typing || root.querySelector("[aria-modal]")) return
    event.preventDefault()
    stop()
    // A stage's button that kept the focus would look chosen too.
    if (event.composedPath()[0].matches?.(".walk nav button")) root.querySelector(".walk").focus()
    press(target)
  })

  // Within a stage they only ever shrink, so that they hold still under a slider.
  let [shown, watched] = [null, null]
  const watcher = new ResizeObserver(() => requestAnimationFrame(shrink))
  function shrink() {
    const card = root.querySelector(".stage")
    for (let steps = Number(card?.dataset.liveShrunk ?? 0); card && steps < MOST_SHRINKS; ) {
      if (card.scrollHeight <= card.clientHeight + 1) break
      card.dataset.liveShrunk = ++steps
    }
  }

  return () => {
    if (timer && !button("play")) stop()
    const [equations, stage] = [root.querySelector(".stage > div"), root.querySelector(".walk [aria-current]")?.value]
    if (equations === watched && stage === shown) return
    ;[shown, watched] = [stage, equations]
    watcher.disconnect()
    if (!equations) return
    delete equations.parentNode.dataset.liveShrunk
    watcher.observe(equations)
  }
})
