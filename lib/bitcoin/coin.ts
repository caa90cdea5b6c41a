// Decodes the compressed form in which Core keeps an unspent output.

import { decodeHex, encodeHex } from "../common/hex.ts";
import { type Reader, readWhole } from "./reader.ts";
import { HASH160_BYTES, payToHash, payToPubkey } from "./script.ts";
import type { TxOutput } from "./transaction.ts";

/** An unspent output. */
export interface Coin extends TxOutput {
  /** The height of its block, or `null` if it is in the mempool. */
  height: number | null;
  /** Whether a coinbase made it. */
  coinbase: boolean;
}

/** The height that Core gives to a coin whose transaction is in the mempool. */
const MEMPOOL_HEIGHT = 0x7fffffffn;

const VARINT_LIMIT = 2n ** 64n;
const VARINT_DIGIT_MASK = 0x7f;
const VARINT_CONTINUES = 0x80;

/** An amount is stored with the count of its trailing zeros, which goes no higher than this. */
const MAX_TRAILING_ZEROS = 9n;

/** The number that opens a stored script. Six common forms are stored without their opcodes. */
const SCRIPT_CODE = {
  pubkeyHash: 0,
  scriptHash: 1,
  compressedKeyEvenY: 2,
  compressedKeyOddY: 3,
  uncompressedKeyEvenY: 4,
  uncompressedKeyOddY: 5,
  /** Any other script is stored whole, and its code is this number plus its length. */
  other: 6,
} as const;

/** The first byte of a public key. */
const KEY_PREFIX = { evenY: 0x02, oddY: 0x03, uncompressed: 0x04 } as const;
const COORDINATE_BYTES = 32;

/** The curve secp256k1 is y² = x³ + 7, modulo this prime. */
const FIELD_PRIME = 2n ** 256n - 2n ** 32n - 977n;

/**
 * Reads Core's VARINT, which is not a CompactSize. Each byte holds seven bits, highest first. Each
 * byte that another follows also adds one, so that a number has only one encoding.
 */
function readVarint(reader: Reader): bigint {
  let value = 0n;
  while (value < VARINT_LIMIT) {
    const byte = reader.uint8();
    value = (value << 7n) | BigInt(byte & VARINT_DIGIT_MASK);
    if ((byte & VARINT_CONTINUES) === 0) return value;
    value++;
  }
  return reader.fail("a number is too large");
}

/** Undoes Core's compression of an amount, which makes round amounts small. */
function decompressAmount(code: bigint): bigint {
  if (code === 0n) return 0n;
  const trailingZeros = (code - 1n) % 10n;
  const rest = (code - 1n) / 10n;
  const scale = 10n ** trailingZeros;
  if (trailingZeros === MAX_TRAILING_ZEROS) return (rest + 1n) * scale;
  // The digit before the zeros cannot be a zero itself, so it is stored in base nine.
  const lastDigit = rest % 9n + 1n;
  const leadingDigits = rest / 9n;
  return (leadingDigits * 10n + lastDigit) * scale;
}

/** Raises `base` to `exponent` modulo the field's prime, by repeated squaring. */
function fieldPower(base: bigint, exponent: bigint): bigint {
  let result = 1n;
  let square = base;
  for (let bits = exponent; bits > 0n; bits >>= 1n) {
    if ((bits & 1n) === 1n) result = result * square % FIELD_PRIME;
    square = square * square % FIELD_PRIME;
  }
  return result;
}

/** Rebuilds an uncompressed public key from its x, and from whether its y is odd. */
function decompressKey(xBytes: Uint8Array, isYOdd: boolean): Uint8Array {
  const x = BigInt(`0x${encodeHex(xBytes)}`);
  const ySquared = (x ** 3n + 7n) % FIELD_PRIME;
  // The prime is 3 modulo 4, so this power is a square root. Its negation is the other root.
  const root = fieldPower(ySquared, (FIELD_PRIME + 1n) / 4n);
  const isRootOdd = (root & 1n) === 1n;
  const y = isRootOdd === isYOdd ? root : FIELD_PRIME - root;
  const yBytes = decodeHex(y.toString(16).padStart(2 * COORDINATE_BYTES, "0"));
  return Uint8Array.of(KEY_PREFIX.uncompressed, ...xBytes, ...yBytes);
}

function readCompressedScript(reader: Reader): Uint8Array {
  const code = Number(readVarint(reader));
  switch (code) {
    case SCRIPT_CODE.pubkeyHash:
      return payToHash("pubkeyHash", reader.raw(HASH160_BYTES));
    case SCRIPT_CODE.scriptHash:
      return payToHash("scriptHash", reader.raw(HASH160_BYTES));
    case SCRIPT_CODE.compressedKeyEvenY:
      return payToPubkey(Uint8Array.of(KEY_PREFIX.evenY, ...reader.raw(COORDINATE_BYTES)));
    case SCRIPT_CODE.compressedKeyOddY:
      return payToPubkey(Uint8Array.of(KEY_PREFIX.oddY, ...reader.raw(COORDINATE_BYTES)));
    case SCRIPT_CODE.uncompressedKeyEvenY:
      return payToPubkey(decompressKey(reader.raw(COORDINATE_BYTES), false));
    case SCRIPT_CODE.uncompressedKeyOddY:
      return payToPubkey(decompressKey(reader.raw(COORDINATE_BYTES), true));
    default:
      // A copy, so that the coin does not keep the whole message alive.
      return reader.raw(code - SCRIPT_CODE.other).slice();
  }
}

function readCoin(reader: Reader): Coin {
  // The lowest bit says whether a coinbase made the coin, and the other bits are its height.
  const heightAndFlag = readVarint(reader);
  const coinbase = (heightAndFlag & 1n) === 1n;
  const storedHeight = heightAndFlag >> 1n;
  const height = storedHeight === MEMPOOL_HEIGHT ? null : Number(storedHeight);
  const sats = decompressAmount(readVarint(reader));
  const script = readCompressedScript(reader);
  return { sats, script, height, coinbase };
}

/** Decodes a coin as Core serializes it. Bytes that hold no whole coin are a `ProtocolError`. */
export function decodeCoin(bytes: Uint8Array): Coin {
  return readWhole(bytes, "a coin", readCoin);
}
