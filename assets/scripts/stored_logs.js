// Keeps uploaded logs in the browser, and sends one again when a link names it by its digest.

const STORED_LOGS = { count: 8, bytes: 300e6, days: 30 }

// Calls `work` with the files and the records of their use, and resolves to its request's result.
// The two are apart so that noting a use does not write the file again.
function inLogStore(work) {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open("sigma-explorer.logs", 1)
    opening.onerror = () => reject(opening.error)
    opening.onupgradeneeded = () => {
      opening.result.createObjectStore("files")
      opening.result.createObjectStore("uses", { keyPath: "digest" })
    }
    opening.onsuccess = () => resolve(opening.result)
  }).then((database) => new Promise((resolve, reject) => {
    const transaction = database.transaction(["files", "uses"], "readwrite")
    database.close() // It waits for the transaction.
    const request = work(transaction.objectStore("files"), transaction.objectStore("uses"))
    transaction.oncomplete = () => resolve(request?.result)
    transaction.onabort = () => reject(transaction.error)
  }))
}

// Deletes the `removed` log, and those beyond the bounds, the longest unused first.
function trimLogs(files, uses, removed = null) {
  uses.getAll().onsuccess = ({ target }) => {
    let [count, bytes] = [0, 0]
    for (const { digest, size, time } of target.result.sort((a, b) => b.time - a.time)) {
      const old = Date.now() - time > STORED_LOGS.days * 864e5
      if (digest === removed || old || ++count > STORED_LOGS.count || (bytes += size) > STORED_LOGS.bytes) {
        files.delete(digest)
        uses.delete(digest)
      }
    }
  }
}

async function storeLog(digest, file) {
  const copy = new Blob([await file.arrayBuffer()]) // A file can't be read once it changes on disk.
  await inLogStore((files, uses) => {
    files.put(copy, digest)
    uses.put({ digest, size: copy.size, time: Date.now() })
    trimLogs(files, uses)
  })
}

function storedLog(digest) {
  return inLogStore((files, uses) => {
    const request = files.get(digest)
    request.onsuccess = () => request.result && uses.put({ digest, size: request.result.size, time: Date.now() })
    return request
  })
}

// A frame or a private window may refuse the storage. The page then asks for the file.
FEATURES.push(({ app, root, channel, inputs }) => {
  const trim = (removed) => inLogStore((files, uses) => trimLogs(files, uses, removed)).catch(() => {})
  let logs = null
  let queue = Promise.resolve()

  root.addEventListener("click", ({ target }) => {
    const digest = target.closest("[data-remove-log]")?.dataset.removeLog
    if (digest) channel.during(trim(digest))
  })

  // The server makes the digest, as a browser offers SHA-256 only to pages on HTTPS.
  inputs.onUploaded = (key, file) => {
    const [digest] = logs.held.findLast(([, size]) => size === file.size) ?? []
    if (key !== "log" || !digest) return
    channel.during(storeLog(digest, file).catch(() => channel.send("log.unstored", file.name)))
  }

  // One at a time, as the server joins the pieces that come under one key.
  function sendAgain(name, digest) {
    app.classList.add("sending-log")
    const turn = (queue = queue.then(async () => {
      const copy = await storedLog(digest).catch(() => null)
      if (copy) await inputs.sendFile("log.stored", name, copy, root.querySelector(".log-request .sending"))
      if (queue === turn) app.classList.remove("sending-log")
    }))
    channel.during(turn)
  }

  return (screen) => {
    if (!screen.logs) return // A saved page has no server.
    if (!logs) trim()
    const tried = (logs?.missing ?? []).map(String)
    logs = screen.logs
    for (const log of logs.missing) if (!tried.includes(String(log))) sendAgain(...log)
  }
})
