// Typesets equations with the MathJax that ships with Bokeh, loaded after the first picture.

let mathjax = null

async function loadMathJax(channel) {
  const core = document.querySelector('script[src*="/bokeh.min.js"]')
  await new Promise((resolve) => setTimeout(resolve, 150))
  if (core) {
    const script = document.createElement("script")
    script.src = core.src.replace("/bokeh.min.js", "/bokeh-mathjax.min.js")
    await new Promise((onload) => document.head.append(Object.assign(script, { onload })))
  } else {
    // A notebook may have no address for Bokeh's files, so the script comes from the kernel.
    await channel.send("mathjax", "")
  }
  return Bokeh.require("models/text/mathjax/index")
}

// JupyterLab has a global MathJax of another version, which Bokeh's must not see. A notebook that
// is run again loads a second Bokeh, and the script must join the one that draws this view.
function runMathJax(source) {
  new Function("MathJax", source).call({ Bokeh: { [Bokeh.version]: Bokeh } })
}

async function typeset(root, channel) {
  const stale = () => [...root.querySelectorAll("[data-tex]")].filter((e) => e.dataset.tex !== e.typeset)
  if (!stale().length) return
  const { tex2svg } = await (mathjax ??= loadMathJax(channel))
  for (const element of stale()) {
    element.typeset = element.dataset.tex
    const display = element.matches(".math")
    const svg = tex2svg(element.dataset.tex, { display }).querySelector("svg")
    // A wide equation shrinks to fit, down to a size that can still be read, and then scrolls.
    const width = svg.getAttribute("width")
    if (display) svg.style.cssText = `width: clamp(0.66 * ${width}, 100%, ${width}); height: auto`
    element.replaceChildren(svg)
  }
}
