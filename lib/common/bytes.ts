/** Gives `size` bytes that are zero. */
export type Allocator = (size: number) => Uint8Array;

export const ownBytes: Allocator = (size) => new Uint8Array(size);

const SLAB_SIZE = 32 * 1024;
let slab = new ArrayBuffer(0);
let slabUsed = 0;

/**
 * Cuts short-lived bytes from a buffer that others share, since a buffer of their own costs more
 * than writing a small message does. No part is handed out twice.
 */
export const sharedBytes: Allocator = (size) => {
  if (size > SLAB_SIZE / 8) return new Uint8Array(size);
  if (slabUsed + size > slab.byteLength) [slab, slabUsed] = [new ArrayBuffer(SLAB_SIZE), 0];
  slabUsed += size;
  return new Uint8Array(slab, slabUsed - size, size);
};

/** The pieces, one after another. A lone piece is not copied. */
export function concat(pieces: readonly Uint8Array[], allocate: Allocator = ownBytes): Uint8Array {
  if (pieces.length === 1) return pieces[0];
  const whole = allocate(pieces.reduce((size, piece) => size + piece.length, 0));
  let at = 0;
  for (const piece of pieces) {
    whole.set(piece, at);
    at += piece.length;
  }
  return whole;
}

const BASE64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/** `btoa` takes no bytes, and is slow to load. */
export function encodeBase64(bytes: Uint8Array): string {
  let out = "";
  for (let at = 0; at < bytes.length; at += 3) {
    const group = bytes[at] << 16 | bytes[at + 1] << 8 | bytes[at + 2];
    for (let digit = 0; digit < 4; digit++) {
      out += at + digit <= bytes.length ? BASE64[group >> 18 - 6 * digit & 63] : "=";
    }
  }
  return out;
}

/** Throws on text that is not base64. */
export function decodeBase64(text: string): Uint8Array {
  return Uint8Array.from(atob(text), (char) => char.charCodeAt(0));
}
