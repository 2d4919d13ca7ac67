// A canvas has no markup, so on the plots the subscript of "σ_b" is painted smaller and lower.

const SUBSCRIPTED = /(?<=^|[\s(])(\p{L}\p{M}?)_([\p{L}\d]+(?:,[\p{L}\d]+)*)/u

// Only text in our own font is changed, as the page may hold other people's plots too.
function paintSubscripts(ownFont) {
  const { prototype } = Bokeh.require("core/graphics").TextBox
  const paint = (prototype.paintPlain ??= prototype.paint)
  prototype.paint = function (context) {
    const found = SUBSCRIPTED.exec(this.text)
    if (!found || !this.font.endsWith(ownFont) || this.text.includes("\n")) return paint.call(this, context)
    const { fillText } = context
    context.fillText = (text, x, y) => {
      const { font } = context
      const size = parseFloat(/[\d.]+px/.exec(font))
      const parts = [
        [text.slice(0, found.index) + found[1], font, 0],
        [found[2], font.replace(/[\d.]+px/, `${0.8 * size}px`), 0.3 * size],
        [text.slice(found.index + found[0].length).replace(/^ /, "\u00a0"), font, 0],
      ]
      for (const [part, partFont, drop] of parts) {
        context.font = partFont
        fillText.call(context, part, x, y + drop)
        x += context.measureText(part).width
      }
    }
    try {
      paint.call(this, context)
    } finally {
      context.fillText = fillText
    }
  }
}
