// The compressed form in which Core keeps an unspent output.

import { decodeHex, encodeHex } from "../common/hex.ts";
import { type Reader, readWhole } from "./reader.ts";
import type { TxOutput } from "./transaction.ts";

/** An unspent output. */
export interface Coin extends TxOutput {
  /** The height of its block, or `null` if it is in the mempool. */
  height: number | null;
  /** Whether a coinbase made it. */
  coinbase: boolean;
}

const MEMPOOL_HEIGHT = 0x7fffffffn;
const SPECIAL_SCRIPTS = 6;
/** The prime of secp256k1's field. */
const P = 2n ** 256n - 2n ** 32n - 977n;

/** Core's VARINT, which is not CompactSize: base 128, and each further digit adds one. */
function readVarint(reader: Reader): bigint {
  for (let value = 0n; value < 2n ** 64n; value++) {
    const byte = reader.uint8();
    value = value << 7n | BigInt(byte & 0x7f);
    if (byte < 0x80) return value;
  }
  return reader.fail("a number is too large");
}

function expandAmount(code: bigint): bigint {
  if (code === 0n) return 0n;
  const [exponent, rest] = [(code - 1n) % 10n, (code - 1n) / 10n];
  return (exponent < 9n ? rest / 9n * 10n + rest % 9n + 1n : rest + 1n) * 10n ** exponent;
}

/** The y of the curve's point at `x`. As P is 3 modulo 4, a root is a power. */
function liftX(x: bigint, isOdd: boolean): bigint {
  let [y, base] = [1n, (x ** 3n + 7n) % P];
  for (let power = (P + 1n) / 4n; power > 0n; power >>= 1n, base = base * base % P) {
    if (power & 1n) y = y * base % P;
  }
  return (y & 1n) === BigInt(isOdd) ? y : P - y;
}

function readScript(reader: Reader): Uint8Array {
  const kind = Number(readVarint(reader));
  const length = kind < 2 ? 20 : kind < SPECIAL_SCRIPTS ? 32 : kind - SPECIAL_SCRIPTS;
  const body = reader.bytes.slice(reader.skip(length), reader.offset);
  if (kind >= SPECIAL_SCRIPTS) return body;
  const hex = encodeHex(body);
  if (kind < 2) return decodeHex(kind === 0 ? `76a914${hex}88ac` : `a914${hex}87`);
  if (kind < 4) return decodeHex(`210${kind}${hex}ac`);
  return decodeHex(
    `4104${hex}${liftX(BigInt(`0x${hex}`), kind === 5).toString(16).padStart(64, "0")}ac`,
  );
}

export function decodeCoin(bytes: Uint8Array): Coin {
  return readWhole(bytes, "a coin", (reader) => {
    const code = readVarint(reader);
    const height = code >> 1n === MEMPOOL_HEIGHT ? null : Number(code >> 1n);
    const sats = expandAmount(readVarint(reader));
    return { sats, script: readScript(reader), height, coinbase: (code & 1n) === 1n };
  });
}
