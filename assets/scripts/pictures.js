// Makes an SVG or a PNG of a plot, under its title and legend.

const PNG_SCALE = 2
const PAINT = ["fill", "fill-opacity", "stroke", "stroke-width", "stroke-dasharray"]

// `caption` is an element that the browser has laid out, and may be left out.
async function pictureOf(view, format, caption) {
  const plot = new DOMParser().parseFromString(await vectorsOf(view), "image/svg+xml").documentElement
  const svg = caption ? withCaption(plot, caption, view.model.border_fill_color) : plot
  const blob = new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" })
  if (format === "svg") return blob
  const image = Object.assign(new Image(), { src: `data:image/svg+xml;base64,${await base64Of(blob)}` })
  await image.decode()
  const [width, height] = [image.width * PNG_SCALE, image.height * PNG_SCALE]
  const canvas = Object.assign(document.createElement("canvas"), { width, height })
  canvas.getContext("2d").drawImage(image, 0, 0, width, height)
  return new Promise((resolve) => canvas.toBlob(resolve))
}

function svgElement(name, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name)
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value)
  element.append(...children)
  return element
}

// Copies each word and swatch to where the browser has put it, with plain colours for any editor.
function withCaption(plot, caption, background) {
  const width = Number(plot.getAttribute("width"))
  caption.style.width = `${width}px`
  const whole = caption.getBoundingClientRect()
  const marks = [...caption.querySelectorAll("svg")].map((swatch) => {
    const { x, y, width, height } = swatch.getBoundingClientRect()
    const shapes = [...swatch.children].map((shape) => {
      const [copy, style] = [shape.cloneNode(), getComputedStyle(shape)]
      copy.removeAttribute("style")
      for (const name of PAINT) copy.setAttribute(name, style.getPropertyValue(name))
      return copy
    })
    const place = { x: x - whole.x, y: y - whole.y, width, height, viewBox: swatch.getAttribute("viewBox") }
    return svgElement("svg", { ...place, preserveAspectRatio: swatch.getAttribute("preserveAspectRatio") ?? "xMidYMid" }, ...shapes)
  })
  const [words, range] = [document.createTreeWalker(caption, NodeFilter.SHOW_TEXT), new Range()]
  for (let text; (text = words.nextNode()); ) {
    range.selectNode(text)
    const [{ x, y, height }, style] = [range.getBoundingClientRect(), getComputedStyle(text.parentElement)]
    const font = { "font-family": style.fontFamily, "font-size": style.fontSize, "font-weight": style.fontWeight }
    const place = { x: x - whole.x, y: y - whole.y + 0.8 * height }
    marks.push(svgElement("text", { ...place, ...font, fill: style.color }, text.data.replace(/^ /, "\u00a0")))
  }
  const top = Math.ceil(whole.height)
  const size = { width, height: top + Number(plot.getAttribute("height")) }
  const card = svgElement("rect", { ...size, fill: background })
  plot.setAttribute("y", top)
  return svgElement("svg", { ...size, viewBox: `0 0 ${width} ${size.height}` }, card, plot, ...marks)
}

// Only a plot that paints as SVG exports true vectors, so a hidden copy is painted that way.
async function vectorsOf(view) {
  const { width, height } = view.bbox
  const fixed = ({ start, end }) => new (Bokeh.Models.Range1d)({ start, end })
  const { x_range, y_range, x_scale, y_scale, renderers, left, below, center } = view.model
  const still = (renderer) => {
    if (renderer.name !== "handles") return renderer
    const { name, glyph, level, data_source: source } = renderer
    const data_source = new source.constructor({ data: withoutGrips(source.data) })
    return new renderer.constructor({ name, glyph, level, data_source })
  }
  const twin = new view.model.constructor({
    ...pick(view.model, /^(min_border|background_fill|border_fill|outline_line)/),
    ...{ x_scale, y_scale, left, below, center },
    renderers: renderers.map(still),
    x_range: fixed(x_range),
    y_range: fixed(y_range),
    width: Math.round(width),
    height: Math.round(height),
    output_backend: "svg",
    toolbar_location: null,
  })
  const twinView = await buildView(twin)
  const stage = document.body.appendChild(document.createElement("div"))
  stage.style.cssText = "position: fixed; visibility: hidden"
  try {
    twinView.build(stage)
    await twinView.ready
    await new Promise(requestAnimationFrame)
    await twinView.ready
    return await (await twinView.export("svg").to_blob()).text()
  } finally {
    twinView.remove()
    stage.remove()
  }
}

function pick(model, pattern) {
  return Object.fromEntries(Object.entries(model.attributes).filter(([name]) => pattern.test(name)))
}
