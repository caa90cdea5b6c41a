// SipHash-2-4. A bigint would be many times slower, so each 64-bit word is held as two halves.

const WORD_BYTES = 8;
const ROUNDS_PER_WORD = 2;
const FINAL_ROUNDS = 4;

/** Reads 32 bits, little-endian. What lies past the end counts as zero. */
function halfAt(bytes: Uint8Array, offset: number): number {
  let half = 0;
  for (let index = Math.min(offset + 4, bytes.length) - 1; index >= offset; index--) {
    half = (half << 8) | bytes[index];
  }
  return half;
}

/** The carry out of `a + b`, whose lowest 32 bits are `sum`. */
function carryOf(a: number, b: number, sum: number): number {
  return ((a & b) | ((a | b) & ~sum)) >>> 31;
}

/** Hashes with one key. The latest hash is left in `high` and `low`, which saves an allocation. */
export class SipHasher {
  /** The upper half of the latest hash, as a signed integer. */
  high = 0;
  /** The lower half of the latest hash, as a signed integer. */
  low = 0;
  readonly #key: Int32Array;

  /** The key is the first 16 bytes of `key`. */
  constructor(key: Uint8Array) {
    this.#key = Int32Array.of(halfAt(key, 0), halfAt(key, 4), halfAt(key, 8), halfAt(key, 12));
  }

  hash(message: Uint8Array): void {
    const key = this.#key;
    // The constants spell "somepseudorandomlygeneratedbytes".
    let high0 = key[1] ^ 0x736f6d65;
    let low0 = key[0] ^ 0x70736575;
    let high1 = key[3] ^ 0x646f7261;
    let low1 = key[2] ^ 0x6e646f6d;
    let high2 = key[1] ^ 0x6c796765;
    let low2 = key[0] ^ 0x6e657261;
    let high3 = key[3] ^ 0x74656462;
    let low3 = key[2] ^ 0x79746573;

    // The last word is padded, and has the length in its top byte. One more pass then finishes.
    const lastWord = Math.floor(message.length / WORD_BYTES);
    for (let word = 0; word <= lastWord + 1; word++) {
      const isFinishing = word > lastWord;
      const wordLow = halfAt(message, word * WORD_BYTES);
      let wordHigh = halfAt(message, word * WORD_BYTES + 4);
      if (word === lastWord) wordHigh |= message.length << 24;
      if (isFinishing) low2 ^= 0xff;
      high3 ^= wordHigh;
      low3 ^= wordLow;

      for (let left = isFinishing ? FINAL_ROUNDS : ROUNDS_PER_WORD; left > 0; left--) {
        // v0 += v1; v1 = rotl(v1, 13) ^ v0; v0 = rotl(v0, 32)
        let low = (low0 + low1) | 0;
        let high = (high0 + high1 + carryOf(low0, low1, low)) | 0;
        let rotated = (high1 << 13) | (low1 >>> 19);
        low1 = ((low1 << 13) | (high1 >>> 19)) ^ low;
        high1 = rotated ^ high;
        high0 = low;
        low0 = high;

        // v2 += v3; v3 = rotl(v3, 16) ^ v2
        low = (low2 + low3) | 0;
        high2 = (high2 + high3 + carryOf(low2, low3, low)) | 0;
        low2 = low;
        rotated = (high3 << 16) | (low3 >>> 16);
        low3 = ((low3 << 16) | (high3 >>> 16)) ^ low2;
        high3 = rotated ^ high2;

        // v0 += v3; v3 = rotl(v3, 21) ^ v0
        low = (low0 + low3) | 0;
        high0 = (high0 + high3 + carryOf(low0, low3, low)) | 0;
        low0 = low;
        rotated = (high3 << 21) | (low3 >>> 11);
        low3 = ((low3 << 21) | (high3 >>> 11)) ^ low0;
        high3 = rotated ^ high0;

        // v2 += v1; v1 = rotl(v1, 17) ^ v2; v2 = rotl(v2, 32)
        low = (low2 + low1) | 0;
        high = (high2 + high1 + carryOf(low2, low1, low)) | 0;
        rotated = (high1 << 17) | (low1 >>> 15);
        low1 = ((low1 << 17) | (high1 >>> 15)) ^ low;
        high1 = rotated ^ high;
        high2 = low;
        low2 = high;
      }

      high0 ^= wordHigh;
      low0 ^= wordLow;
    }
    this.high = high0 ^ high1 ^ high2 ^ high3;
    this.low = low0 ^ low1 ^ low2 ^ low3;
  }
}
