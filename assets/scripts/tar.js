// Packs several files into one upload, which is then sent, stored and linked like any file.

const TAR_BLOCK = 512

// The same files always give the same bytes, and so the same digest.
function tarOf(files) {
  files.sort((a, b) => (a.name < b.name ? -1 : 1))
  const padding = (size) => new Uint8Array((TAR_BLOCK - (size % TAR_BLOCK)) % TAR_BLOCK)
  const parts = files.flatMap((file) => [tarHeader(file), file, padding(file.size)])
  return new File([...parts, new Uint8Array(2 * TAR_BLOCK)], files.map(({ name }) => name).join(" + "))
}

// The fields and their places are those of POSIX ustar.
function tarHeader({ name, size }) {
  const header = new Uint8Array(TAR_BLOCK)
  const put = (text, start, length) => new TextEncoder().encodeInto(text, header.subarray(start, start + length))
  const octal = (number, digits) => number.toString(8).padStart(digits, "0")
  put(name, 0, 100)
  put(octal(size, 11), 124, 11)
  put("        0", 148, 9) // The checksum counts as spaces, and 0 is a plain file.
  put("ustar\x0000", 257, 8)
  put(`${octal(header.reduce((sum, byte) => sum + byte), 6)}\0`, 148, 7)
  return header
}
