// Reads what packing.py wrote.

/** The content, with a Float64Array or a list of texts in place of everything packed. */
async function unpack(content) {
  if (content === null || typeof content !== "object") return content;
  if (typeof content.packed === "string") {
    const bytes = await inflate(content.packed);
    return content.width
      ? floats(bytes, content.width)
      : JSON.parse(new TextDecoder().decode(bytes));
  }
  for (const key of Object.keys(content)) content[key] = await unpack(content[key]);
  return content;
}

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** `planes` has every number's leading byte, then every second one, and so on. */
function floats(planes, width) {
  const count = planes.length / width;
  const bytes = new Uint8Array(8 * count);
  for (let plane = 0; plane < width; plane++) {
    // Browsers keep a number's leading byte last.
    for (let i = 0; i < count; i++) bytes[8 * i + 7 - plane] = planes[plane * count + i];
  }
  return new Float64Array(bytes.buffer);
}
