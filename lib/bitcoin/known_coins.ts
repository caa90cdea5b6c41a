import { formatHashAt, HASH_BYTES } from "./hash.ts";
import type { Outpoint } from "./references.ts";

/** An output that pays to a script of a `ScriptSet`. */
export interface KnownCoin extends Outpoint {
  /** The id of the script in that set. */
  scriptId: number;
  sats: bigint;
}

/** A fingerprint is made of the first three bytes of a txid on the wire, and the index's first. */
const FINGERPRINT_DIGITS = 6;
/** A number within this mask needs no allocation. */
const FINGERPRINT_MASK = 0x3fffffff;

function fingerprintOf({ txid, vout }: Outpoint): number {
  return (parseInt(txid.slice(-FINGERPRINT_DIGITS), 16) | (vout << 24)) & FINGERPRINT_MASK;
}

function fingerprintAt(bytes: Uint8Array, offset: number): number {
  const ofTxid = bytes[offset] | (bytes[offset + 1] << 8) | (bytes[offset + 2] << 16);
  return (ofTxid | (bytes[offset + HASH_BYTES] << 24)) & FINGERPRINT_MASK;
}

/**
 * Coins that can be found by the bytes of an input. An input that spends none of them, as nearly
 * all do, is ruled out by a fingerprint, and its txid is never turned into text.
 */
export class KnownCoins {
  readonly #byFingerprint = new Map<number, KnownCoin[]>();
  #size = 0;

  constructor(coins: Iterable<KnownCoin> = []) {
    for (const coin of coins) this.add(coin);
  }

  get size(): number {
    return this.#size;
  }

  /** Adds a coin, whose txid is in lower case. It replaces one with the same outpoint. */
  add(coin: KnownCoin): void {
    this.delete(coin);
    const fingerprint = fingerprintOf(coin);
    const others = this.#byFingerprint.get(fingerprint) ?? [];
    this.#byFingerprint.set(fingerprint, others.concat(coin));
    this.#size++;
  }

  delete(outpoint: Outpoint): void {
    const coin = this.get(outpoint);
    if (coin === undefined) return;
    const fingerprint = fingerprintOf(outpoint);
    const others = this.#byFingerprint.get(fingerprint)!.filter((other) => other !== coin);
    if (others.length === 0) this.#byFingerprint.delete(fingerprint);
    else this.#byFingerprint.set(fingerprint, others);
    this.#size--;
  }

  get(outpoint: Outpoint): KnownCoin | undefined {
    const candidates = this.#byFingerprint.get(fingerprintOf(outpoint));
    return candidates?.find(({ txid, vout }) => vout === outpoint.vout && txid === outpoint.txid);
  }

  /** The coin whose outpoint is encoded in the 36 bytes at `offset`. */
  at(bytes: Uint8Array, offset: number): KnownCoin | undefined {
    if (!this.#byFingerprint.has(fingerprintAt(bytes, offset))) return undefined;
    return this.get(outpointAt(bytes, offset));
  }
}

/** Reads the outpoint at `offset`. The caller must know that all its 36 bytes are there. */
export function outpointAt(bytes: Uint8Array, offset: number): Outpoint {
  const at = offset + HASH_BYTES;
  const vout = bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
  return { txid: formatHashAt(bytes, offset), vout: vout >>> 0 };
}
