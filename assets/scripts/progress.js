// Keeps the visitor's progress through the lessons in the browser's storage.

const PROGRESS_KEY = "sigma-explorer.progress"
const PROGRESS_FORMAT = 1

// A frame or a private window may refuse the storage, and a newer format is not ours to replace.
function storedProgress() {
  try {
    return JSON.parse(localStorage.getItem(PROGRESS_KEY)) ?? {}
  } catch {
    return {}
  }
}

function storeProgress(changes) {
  const stored = storedProgress()
  if (stored.format > PROGRESS_FORMAT) return
  const kept = stored.format === PROGRESS_FORMAT ? stored : {}
  try {
    localStorage.setItem(PROGRESS_KEY, JSON.stringify({ ...kept, ...changes, format: PROGRESS_FORMAT }))
  } catch {}
}

FEATURES.push(({ app, root, channel, ownsPage }) => {
  const offer = (shown) => app.classList.toggle("first-visit", shown)
  const endOffer = () => (offer(false), storeProgress({ offered: true }))
  offer(ownsPage && !storedProgress().offered)
  root.addEventListener("click", ({ target }) => target.closest("[data-no-offer]") && endOffer())

  // The server merges what is stored with what it knows, and only that merger is stored. So the
  // progress made in another tab is never overwritten.
  let told = null
  return () => {
    const known = root.querySelector("[data-progress]")?.dataset.progress
    if (known === undefined) told = null // The page may have gone before it heard.
    if (known === undefined || channel.awaits("progress")) return
    if (known !== "{}" && app.classList.contains("first-visit")) endOffer()
    const { format, lessons } = storedProgress()
    const stored = JSON.stringify((format === PROGRESS_FORMAT && lessons) || {})
    if (stored === known) return
    if (stored === told || stored === "{}") storeProgress({ lessons: JSON.parse((told = known)) })
    else channel.send("progress", (told = stored))
  }
})
