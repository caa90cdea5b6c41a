// Allocates and joins byte arrays, and converts them to and from base64.

/** Gives `size` bytes that are all zero. */
export type Allocator = (size: number) => Uint8Array;

/** Gives bytes that have a buffer of their own. */
export const ownBytes: Allocator = (size) => new Uint8Array(size);

const SLAB_BYTES = 32 * 1024;
/** Anything larger gets a buffer of its own, so that little of a slab goes to waste. */
const MAX_SHARED_BYTES = SLAB_BYTES / 8;

/** The buffer from which `sharedBytes` cuts, and how much of it has been handed out. */
let slab = new ArrayBuffer(0);
let slabUsed = 0;

/**
 * Cuts short-lived bytes from a buffer that others share. Allocating a buffer takes longer than
 * writing a small message does. No part of the shared buffer is handed out twice.
 */
export const sharedBytes: Allocator = (size) => {
  if (size > MAX_SHARED_BYTES) return new Uint8Array(size);
  if (slabUsed + size > slab.byteLength) {
    slab = new ArrayBuffer(SLAB_BYTES);
    slabUsed = 0;
  }
  const bytes = new Uint8Array(slab, slabUsed, size);
  slabUsed += size;
  return bytes;
};

/** Joins the pieces in order. A lone piece is given back as it is, without a copy. */
export function concat(pieces: readonly Uint8Array[], allocate: Allocator = ownBytes): Uint8Array {
  if (pieces.length === 1) return pieces[0];
  const size = pieces.reduce((sum, piece) => sum + piece.length, 0);
  const joined = allocate(size);
  let offset = 0;
  for (const piece of pieces) {
    joined.set(piece, offset);
    offset += piece.length;
  }
  return joined;
}

const BASE64_DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const SIX_BITS = 0b111111;

/** Writes bytes as padded base64. The built-in `btoa` takes only strings, and is slow to load. */
export function encodeBase64(bytes: Uint8Array): string {
  let text = "";
  for (let offset = 0; offset < bytes.length; offset += 3) {
    // Three bytes make four digits of six bits each. A byte past the end counts as zero.
    const group = (bytes[offset] << 16) | (bytes[offset + 1] << 8) | bytes[offset + 2];
    const bytesLeft = bytes.length - offset;
    text += BASE64_DIGITS[group >> 18];
    text += BASE64_DIGITS[(group >> 12) & SIX_BITS];
    text += bytesLeft > 1 ? BASE64_DIGITS[(group >> 6) & SIX_BITS] : "=";
    text += bytesLeft > 2 ? BASE64_DIGITS[group & SIX_BITS] : "=";
  }
  return text;
}

/** Reads base64, and throws if the text is anything else. */
export function decodeBase64(text: string): Uint8Array {
  return Uint8Array.from(atob(text), (char) => char.charCodeAt(0));
}
