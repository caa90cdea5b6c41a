// The bytes inside Chain's messages. These encoders share no code with the client's decoders.

import { Buffer } from "node:buffer";
import { decodeTransaction } from "../../../mod.ts";
import { Crash, type IndexEntry } from "./backend.ts";

const HASH_BYTES = 32;
const LOCATOR_VERSION = "80110100";
/** A locator lists this many parents one by one, and then doubles its step. */
const DENSE_HASHES = 10;
export const MEMPOOL_HEIGHT = 0x7fffffff;

/** The scripts that a coin stores in short form, each with the byte that stands for it. */
const SHORT_SCRIPTS: [RegExp, string][] = [
  [/^76a914(.{40})88ac$/, "00"],
  [/^a914(.{40})87$/, "01"],
  [/^2102(.{64})ac$/, "02"],
  [/^2103(.{64})ac$/, "03"],
  [/^4104(.{64}).{63}[02468ace]ac$/, "04"],
  [/^4104(.{64}).{63}[13579bdf]ac$/, "05"],
];

export const fromHex = (hex: string) => new Uint8Array(Buffer.from(hex, "hex"));
export const toHex = (bytes: Uint8Array) => Buffer.from(bytes).toString("hex");
export const toSatoshis = (bitcoins: number) => Math.round(bitcoins * 1e8);
export const writeHash = (hash: string) => fromHex(hash).reverse();

export function readHash(bytes: Uint8Array) {
  if (bytes.length === 0) return "00".repeat(HASH_BYTES);
  if (bytes.length < HASH_BYTES) throw new Crash(`it got a hash of ${bytes.length} bytes`);
  return toHex(bytes.slice(0, HASH_BYTES).reverse());
}

export function readTransaction(bytes: Uint8Array) {
  try {
    return decodeTransaction(bytes);
  } catch {
    throw new Crash("it got a transaction that it cannot decode");
  }
}

export function readOutpoint(bytes: Uint8Array) {
  if (bytes.length < HASH_BYTES + 4) throw new Crash("it got an outpoint that it cannot decode");
  return { txid: readHash(bytes), vout: Buffer.from(bytes).readUInt32LE(HASH_BYTES) };
}

export function readLocator(bytes: Uint8Array) {
  const isLong = bytes[4] === 0xfd;
  const count = isLong ? bytes[5] + bytes[6] * 256 : bytes[4];
  const hashes = bytes.subarray(isLong ? 7 : 5);
  if (!(hashes.length >= count * HASH_BYTES)) {
    throw new Crash("it got a locator that it cannot decode");
  }
  return Array.from({ length: count }, (_, index) => readHash(hashes.subarray(index * HASH_BYTES)));
}

export function writeLocator(tip: IndexEntry) {
  const hashes = [tip.hash];
  let block = tip;
  let step = 1;
  while (block.parent) {
    for (let left = step; left > 0 && block.parent; left--) block = block.parent;
    if (hashes.length > DENSE_HASHES) step *= 2;
    hashes.push(block.hash);
  }
  const count = Uint8Array.of(hashes.length);
  return Buffer.concat([fromHex(LOCATOR_VERSION), count, ...hashes.map(writeHash)]);
}

/** A rate in BTC/kvB, as satoshis and then the virtual bytes that they pay for. */
export function writeFeeRate(rate: number) {
  const bytes = Buffer.alloc(12);
  bytes.writeBigInt64LE(BigInt(toSatoshis(rate)));
  bytes.writeInt32LE(1000, 8);
  return bytes;
}

/** Base 128, most significant digit first, where each digit but the last is one less. */
function writeVarint(value: bigint) {
  const digits = [Number(value % 128n)];
  for (let rest = value / 128n; rest > 0n; rest = (rest - 1n) / 128n) {
    digits.unshift(Number((rest - 1n) % 128n) + 128);
  }
  return Uint8Array.from(digits);
}

/** Moves the trailing zeros of an amount, nine at most, into an exponent. */
function compressAmount(sats: number) {
  if (sats === 0) return 0n;
  const exponent = BigInt(/0{0,9}$/.exec(`${sats}`)![0].length);
  const digits = BigInt(sats) / 10n ** exponent;
  const mantissa = exponent === 9n ? digits - 1n : digits / 10n * 9n + digits % 10n - 1n;
  return 1n + mantissa * 10n + exponent;
}

function writeScript(script: string) {
  for (const [pattern, kind] of SHORT_SCRIPTS) {
    const match = pattern.exec(script);
    if (match) return fromHex(kind + match[1]);
  }
  const length = BigInt(script.length / 2 + SHORT_SCRIPTS.length);
  return Buffer.concat([writeVarint(length), fromHex(script)]);
}

/** An output as JSON-RPC gives it, in the form in which Core stores it. */
export function writeCoin(
  output: { value: number; scriptPubKey: { hex: string }; coinbase?: boolean },
  height: number,
) {
  return Buffer.concat([
    writeVarint(BigInt(height * 2 + (output.coinbase ? 1 : 0))),
    writeVarint(compressAmount(toSatoshis(output.value))),
    writeScript(output.scriptPubKey.hex),
  ]);
}
