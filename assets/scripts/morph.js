// Changes the page into new HTML with the fewest edits, so that focus, scrolling and drags survive.

// The browser fills in equations, so they must never be turned into other elements, or back.
const identity = ({ nodeName, dataset = {} }) => `${nodeName} ${"tex" in dataset} ${dataset.id ?? dataset.key ?? ""}`

function morphChildren(current, wanted, isInUse) {
  const nodes = [...wanted.childNodes]
  const identities = nodes.map(identity)
  let next = current.firstChild
  for (const [index, node] of nodes.entries()) {
    while (next && !identities.includes(identity(next), index)) next = removeAndStep(next)
    if (next && identity(next) === identities[index]) {
      morphNode(next, node, isInUse)
      next = next.nextSibling
    } else {
      current.insertBefore(node, next)
      if (node.querySelectorAll) [node, ...node.querySelectorAll("[data-key]")].forEach(showValue)
    }
  }
  while (next) next = removeAndStep(next)
}

function removeAndStep(node) {
  const following = node.nextSibling
  node.remove()
  return following
}

function morphNode(current, wanted, isInUse) {
  if (current.isEqualNode(wanted)) return
  if (current.nodeType !== Node.ELEMENT_NODE) {
    current.nodeValue = wanted.nodeValue
    return
  }
  if ("opened" in wanted.dataset && !("opened" in current.dataset)) current.open = true
  const keptByBrowser = (name) => name === "open" || name.startsWith("data-live")
  for (const name of current.getAttributeNames()) {
    if (!wanted.hasAttribute(name) && !keptByBrowser(name)) current.removeAttribute(name)
  }
  for (const { name, value } of wanted.attributes) {
    if (current.getAttribute(name) !== value && !keptByBrowser(name)) current.setAttribute(name, value)
  }
  // Plots and equations are filled in by the browser.
  if (!("plot" in wanted.dataset || "tex" in wanted.dataset)) morphChildren(current, wanted, isInUse)
  if (!isInUse(current)) showValue(current)
}

// Makes an input show the server's value, which its attribute holds.
function showValue(input) {
  if (!input.matches("input, select, textarea") || input.type === "file") return
  if (input.type === "checkbox") input.checked = input.hasAttribute("checked")
  else if (input.value !== input.getAttribute("value")) input.value = input.getAttribute("value")
}
