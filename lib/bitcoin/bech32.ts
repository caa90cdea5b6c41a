// Segwit addresses: Bech32 for witness version 0 (BIP 173), and Bech32m for later ones (BIP 350).
//
//     prefix  "1"  version  program  checksum
//
// After the "1", each character stands for a word of five bits.

import { isValidWitnessProgram, type WitnessProgram } from "./script.ts";

const ALPHABET = "qpzry9x8gf2tvdw0s3jn54khce6mua7l";
const SEPARATOR = "1";
const WORD_BITS = 5;
const WORD_MASK = 0b11111;
const CHECKSUM_WORDS = 6;

/** The character code of each word. */
const CODES = Uint8Array.from(ALPHABET, (character) => character.charCodeAt(0));

/** The word of each ASCII character in either case, or -1. */
const WORDS = Int8Array.from(
  { length: 128 },
  (_, code) => ALPHABET.indexOf(String.fromCharCode(code).toLowerCase()),
);

const GENERATORS = [0x3b6a57b2, 0x26508e6d, 0x1ea119fa, 0x3d4233dd, 0x2a1462b3];

/** What a word adds to the checksum as it is shifted out of the top. */
const FEEDBACK = Int32Array.from(
  { length: 1 << WORD_BITS },
  (_, word) => GENERATORS.reduce((sum, each, bit) => (word >> bit) & 1 ? sum ^ each : sum, 0),
);

function addWord(checksum: number, word: number): number {
  return ((checksum & 0x1ffffff) << WORD_BITS) ^ word ^ FEEDBACK[checksum >> 25];
}

/** The checksum after the prefix, which goes in as its high bits, a zero, and then its low bits. */
function checksumOfPrefix(prefix: string): number {
  let checksum = 1;
  for (let index = 0; index < prefix.length; index++) {
    checksum = addWord(checksum, prefix.charCodeAt(index) >> WORD_BITS);
  }
  checksum = addWord(checksum, 0);
  for (let index = 0; index < prefix.length; index++) {
    checksum = addWord(checksum, prefix.charCodeAt(index) & WORD_MASK);
  }
  return checksum;
}

/** What the checksum of a whole address comes to. Bech32 and Bech32m differ only in this. */
function finalChecksumOf(version: number): number {
  return version === 0 ? 1 : 0x2bc830a3;
}

/** Writes the address of a witness program. `prefix` is in lower case. */
export function encodeBech32(prefix: string, { version, program }: WitnessProgram): string {
  const programWords = Math.ceil(8 * program.length / WORD_BITS);
  const codes = new Array<number>(1 + programWords + CHECKSUM_WORDS);
  codes[0] = CODES[version];
  let checksum = addWord(checksumOfPrefix(prefix), version);

  let bits = 0;
  let bitCount = 0;
  let bytesRead = 0;
  for (let index = 1; index <= programWords; index++) {
    if (bitCount < WORD_BITS) {
      // The last word is padded with zeros.
      bits = (bits << 8) | (bytesRead < program.length ? program[bytesRead++] : 0);
      bitCount += 8;
    }
    bitCount -= WORD_BITS;
    const word = (bits >> bitCount) & WORD_MASK;
    codes[index] = CODES[word];
    checksum = addWord(checksum, word);
  }

  for (let count = 0; count < CHECKSUM_WORDS; count++) checksum = addWord(checksum, 0);
  checksum ^= finalChecksumOf(version);
  for (let index = codes.length - 1; index > programWords; index--) {
    codes[index] = CODES[checksum & WORD_MASK];
    checksum >>= WORD_BITS;
  }
  return prefix + SEPARATOR + String.fromCharCode(...codes);
}

/** An address is in one case throughout. Without the `u` flag, these match only ASCII. */
const ONE_CASE = /^(?:[0-9a-z]+|[0-9A-Z]+)$/;

/** The witness program of an address, or `undefined` if it is no valid one with this prefix. */
export function decodeBech32(prefix: string, address: string): WitnessProgram | undefined {
  const start = prefix.length + SEPARATOR.length;
  if (address.slice(0, start).toLowerCase() !== prefix + SEPARATOR) return undefined;
  const programWords = address.length - start - 1 - CHECKSUM_WORDS;
  if (programWords < 0 || !ONE_CASE.test(address)) return undefined;

  let checksum = checksumOfPrefix(prefix);
  for (let index = start; index < address.length; index++) {
    const word = WORDS[address.charCodeAt(index)];
    if (word < 0) return undefined;
    checksum = addWord(checksum, word);
  }
  const version = WORDS[address.charCodeAt(start)];
  if (checksum !== finalChecksumOf(version)) return undefined;

  const program = new Uint8Array((programWords * WORD_BITS) >> 3);
  let bits = 0;
  let bitCount = 0;
  let length = 0;
  for (let index = 1; index <= programWords; index++) {
    bits = (bits << WORD_BITS) | WORDS[address.charCodeAt(start + index)];
    bitCount += WORD_BITS;
    if (bitCount >= 8) {
      bitCount -= 8;
      program[length++] = bits >> bitCount;
    }
  }
  // What is left over is padding, which must be less than a word, and all zeros.
  if (bitCount >= WORD_BITS || (bits & ((1 << bitCount) - 1)) !== 0) return undefined;

  const witness = { version, program };
  return isValidWitnessProgram(witness) ? witness : undefined;
}
