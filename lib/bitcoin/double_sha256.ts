// SHA-256 applied twice, as txids, block hashes and Base58 checksums have it (FIPS 180-4).
//
// A call of the runtime's own SHA-256 costs more than hashing a typical transaction here does, and
// a block needs thousands. So only long messages go to the runtime. No secret is hashed here.

import { sha256 } from "../runtime/mod.ts";

/** From this length on, the runtime is faster. */
const LONG_MESSAGE_BYTES = 1024;

const BLOCK_BYTES = 64;
const BLOCK_WORDS = 16;
const DIGEST_WORDS = 8;
const DIGEST_BYTES = 32;
const ROUNDS = 64;
/** Padding is a one bit, then zeros, and then the message's length in bits as eight bytes. */
const PADDING_START = 0x80;
const LENGTH_BYTES = 8;
const DIGEST_PADDING = Int32Array.of(PADDING_START << 24, 0, 0, 0, 0, 0, 0, 8 * DIGEST_BYTES);

/** The first 32 bits of the fractions of the square roots of the first 8 primes. */
// deno-fmt-ignore
const INITIAL_STATE = Int32Array.of(
  0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
);

/** The first 32 bits of the fractions of the cube roots of the first 64 primes. */
// deno-fmt-ignore
const ROUND_CONSTANTS = Int32Array.of(
  0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
  0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
  0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
  0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
  0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
  0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
  0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
  0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
);

// Every call reuses these.
const state = new Int32Array(DIGEST_WORDS);
const schedule = new Int32Array(ROUNDS);
const message = new Uint8Array(LONG_MESSAGE_BYTES + 2 * BLOCK_BYTES);
const messageView = new DataView(message.buffer);
const digest = new Uint8Array(DIGEST_BYTES);
const digestView = new DataView(digest.buffer);

const rotate = (word: number, bits: number): number => (word >>> bits) | (word << (32 - bits));

// The rotations below are nested, which is faster. So the standard's 6, 11 and 25 bits appear as 6,
// 6 + 5 and 6 + 5 + 14.

function mixChoice(e: number, f: number, g: number): number {
  return (rotate(e ^ rotate(e ^ rotate(e, 14), 5), 6) + (g ^ (e & (f ^ g)))) | 0;
}

function mixMajority(a: number, b: number, c: number): number {
  return (rotate(a ^ rotate(a ^ rotate(a, 9), 11), 2) + ((a & b) | (c & (a | b)))) | 0;
}

/** Mixes the block that is in the first 16 words of `schedule` into `state`. */
function compress(): void {
  for (let round = BLOCK_WORDS; round < ROUNDS; round++) {
    const early = schedule[round - 15];
    const late = schedule[round - 2];
    const sigma0 = rotate(early ^ rotate(early, 11), 7) ^ (early >>> 3);
    const sigma1 = rotate(late ^ rotate(late, 2), 17) ^ (late >>> 10);
    schedule[round] = schedule[round - 16] + sigma0 + schedule[round - 7] + sigma1;
  }

  let a = state[0];
  let b = state[1];
  let c = state[2];
  let d = state[3];
  let e = state[4];
  let f = state[5];
  let g = state[6];
  let h = state[7];
  // The standard moves all eight words along in each round. Here their names move instead.
  for (let round = 0; round < ROUNDS; round += 8) {
    h = (h + mixChoice(e, f, g) + ROUND_CONSTANTS[round] + schedule[round]) | 0;
    d = (d + h) | 0;
    h = (h + mixMajority(a, b, c)) | 0;

    g = (g + mixChoice(d, e, f) + ROUND_CONSTANTS[round + 1] + schedule[round + 1]) | 0;
    c = (c + g) | 0;
    g = (g + mixMajority(h, a, b)) | 0;

    f = (f + mixChoice(c, d, e) + ROUND_CONSTANTS[round + 2] + schedule[round + 2]) | 0;
    b = (b + f) | 0;
    f = (f + mixMajority(g, h, a)) | 0;

    e = (e + mixChoice(b, c, d) + ROUND_CONSTANTS[round + 3] + schedule[round + 3]) | 0;
    a = (a + e) | 0;
    e = (e + mixMajority(f, g, h)) | 0;

    d = (d + mixChoice(a, b, c) + ROUND_CONSTANTS[round + 4] + schedule[round + 4]) | 0;
    h = (h + d) | 0;
    d = (d + mixMajority(e, f, g)) | 0;

    c = (c + mixChoice(h, a, b) + ROUND_CONSTANTS[round + 5] + schedule[round + 5]) | 0;
    g = (g + c) | 0;
    c = (c + mixMajority(d, e, f)) | 0;

    b = (b + mixChoice(g, h, a) + ROUND_CONSTANTS[round + 6] + schedule[round + 6]) | 0;
    f = (f + b) | 0;
    b = (b + mixMajority(c, d, e)) | 0;

    a = (a + mixChoice(f, g, h) + ROUND_CONSTANTS[round + 7] + schedule[round + 7]) | 0;
    e = (e + a) | 0;
    a = (a + mixMajority(b, c, d)) | 0;
  }
  state[0] += a;
  state[1] += b;
  state[2] += c;
  state[3] += d;
  state[4] += e;
  state[5] += f;
  state[6] += g;
  state[7] += h;
}

/** Hashes the first `length` bytes of `message` into `state`. */
function hashMessage(length: number): void {
  const paddedLength = Math.ceil((length + 1 + LENGTH_BYTES) / BLOCK_BYTES) * BLOCK_BYTES;
  message[length] = PADDING_START;
  for (let index = length + 1; index < paddedLength; index++) message[index] = 0;
  messageView.setUint32(paddedLength - 4, 8 * length);

  for (let word = 0; word < DIGEST_WORDS; word++) state[word] = INITIAL_STATE[word];
  for (let offset = 0; offset < paddedLength; offset += BLOCK_BYTES) {
    for (let word = 0; word < BLOCK_WORDS; word++) {
      schedule[word] = messageView.getInt32(offset + 4 * word);
    }
    compress();
  }
}

/** Replaces the hash in `state` by its own hash. With its padding, it fills exactly one block. */
function hashState(): void {
  for (let word = 0; word < DIGEST_WORDS; word++) {
    schedule[word] = state[word];
    schedule[DIGEST_WORDS + word] = DIGEST_PADDING[word];
    state[word] = INITIAL_STATE[word];
  }
  compress();
}

/**
 * Hashes `bytes` twice. The result is in the order of the wire. The next call overwrites it, so
 * copy what must last.
 */
export function doubleSha256(bytes: Uint8Array): Uint8Array {
  if (bytes.length < LONG_MESSAGE_BYTES) {
    message.set(bytes);
    hashMessage(bytes.length);
  } else {
    digest.set(sha256(bytes));
    for (let word = 0; word < DIGEST_WORDS; word++) state[word] = digestView.getInt32(4 * word);
  }
  hashState();
  for (let word = 0; word < DIGEST_WORDS; word++) digestView.setInt32(4 * word, state[word]);
  return digest;
}
