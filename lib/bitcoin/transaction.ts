// The consensus encoding of a transaction. The parts in brackets are there only if some input has
// a witness (BIP 144):
//
//     version  [marker flag]  inputs  outputs  [witnesses]  locktime

import { ConfigError } from "../common/errors.ts";
import { doubleSha256 } from "./double_sha256.ts";
import { formatHash } from "./hash.ts";
import { type Reader, readWhole } from "./reader.ts";
import { Writer } from "./writer.ts";

const VERSION_BYTES = 4;
const LOCKTIME_BYTES = 4;

/** The marker stands where the count of inputs would, which is why it is a zero. */
const SEGWIT_MARKER = 0;
const SEGWIT_FLAG = 1;
const MARKER_AND_FLAG_BYTES = 2;

/** A byte weighs this many units, unless it is there only for the witnesses. Then it weighs one. */
const WITNESS_SCALE_FACTOR = 4;

/** One input of a transaction. */
export interface TxInput {
  /** The transaction whose output is spent. It is all zeros in a coinbase. */
  txid: string;
  /** The index of that output. It is `0xffffffff` in a coinbase. */
  vout: number;
  /** The unlocking script. */
  scriptSig: Uint8Array;
  /** The sequence number. */
  sequence: number;
  /** The witness stack, which is empty where there is none. */
  witness: Uint8Array[];
}

/** One output of a transaction. */
export interface TxOutput {
  /** The amount in satoshis. */
  sats: bigint;
  /** The locking script, which Core calls `scriptPubKey`. */
  script: Uint8Array;
}

/** What a transaction is made of. */
export interface TransactionFields {
  /** The version. */
  version: number;
  /** The inputs. */
  inputs: TxInput[];
  /** The outputs. */
  outputs: TxOutput[];
  /** The height or time before which it cannot be mined. */
  locktime: number;
}

/** A decoded transaction. Its byte arrays are views of the bytes that it was decoded from. */
export interface Transaction extends TransactionFields {
  /** The hash without witnesses. */
  txid: string;
  /** The weight in weight units, four of which make a virtual byte. */
  weight: number;
  /** The whole encoding, with witnesses. */
  raw: Uint8Array;
}

/**
 * A transaction as the decoders give it. Its `wtxid` and `vsize` are computed when they are read.
 * They are not enumerable, so a spread, a clone or a comparison leaves them out.
 */
export interface DecodedTransaction extends Transaction {
  /** The hash of `raw`, with witnesses. It is the `txid` if there are none. */
  wtxid: string;
  /** The size in virtual bytes: a quarter of the weight, rounded up. */
  vsize: number;
}

function readInput(reader: Reader): TxInput {
  return {
    txid: reader.hash(),
    vout: reader.uint32(),
    scriptSig: reader.data(),
    sequence: reader.uint32(),
    witness: [],
  };
}

/** Reads the output at the reader's position. */
export function readOutput(reader: Reader): TxOutput {
  return {
    sats: reader.int64(),
    script: reader.data(),
  };
}

function readWitnessItem(reader: Reader): Uint8Array {
  return reader.data();
}

function hasWitness(inputs: readonly TxInput[]): boolean {
  return inputs.some(({ witness }) => witness.length > 0);
}

/** Steps over the marker and the flag if they are there, and says whether they were. */
export function readSegwitMarker(reader: Reader): boolean {
  const marker = reader.bytes[reader.offset];
  const flag = reader.bytes[reader.offset + 1];
  // Two zeros are no marker. They are the counts of a transaction with no input and no output.
  const isMarked = marker === SEGWIT_MARKER && flag > 0;
  if (!isMarked) return false;
  reader.skip(MARKER_AND_FLAG_BYTES);
  if (flag !== SEGWIT_FLAG) reader.fail("it has unknown flags");
  return true;
}

/** Every call of `stripWitnesses` reuses this, unless its transaction is too large. */
const scratch = new Uint8Array(4096);

/**
 * Copies a segwit transaction without its marker, flag and witnesses. The txid hashes this. The
 * next call may overwrite the copy.
 */
function stripWitnesses(raw: Uint8Array, witnessStart: number): Uint8Array {
  // The whole transaction is copied at once. The version is then moved up to the inputs, and the
  // locktime down to the outputs, which saves making a view of each part.
  const copy = raw.length <= scratch.length ? scratch : new Uint8Array(raw.length);
  copy.set(raw);
  for (let index = 0; index < VERSION_BYTES; index++) {
    copy[MARKER_AND_FLAG_BYTES + index] = raw[index];
  }
  for (let index = 0; index < LOCKTIME_BYTES; index++) {
    copy[witnessStart + index] = raw[raw.length - LOCKTIME_BYTES + index];
  }
  return copy.subarray(MARKER_AND_FLAG_BYTES, witnessStart + LOCKTIME_BYTES);
}

/** The txid of an encoded transaction. `witnessStart` is where its witnesses start, if it has any. */
export function txidOf(raw: Uint8Array, witnessStart?: number): string {
  const stripped = witnessStart === undefined ? raw : stripWitnesses(raw, witnessStart);
  return formatHash(doubleSha256(stripped));
}

/** A field that is computed when it is read, and is not listed. Assigning to it replaces it. */
function derivedField(name: string, get: (this: Transaction) => unknown): PropertyDescriptor {
  function set(this: Transaction, value: unknown): void {
    Object.defineProperty(this, name, { value, writable: true, enumerable: true });
  }
  // The engine reads a descriptor anew for each transaction, and faster if it has no prototype.
  return Object.assign(Object.create(null), { get, set, configurable: true });
}

const WTXID = derivedField("wtxid", function () {
  return formatHash(doubleSha256(this.raw));
});

const VSIZE = derivedField("vsize", function () {
  return Math.ceil(this.weight / WITNESS_SCALE_FACTOR);
});

/** Gives a transaction its `wtxid` and `vsize`. */
function addDerivedFields(transaction: Transaction): DecodedTransaction {
  Object.defineProperty(transaction, "wtxid", WTXID);
  Object.defineProperty(transaction, "vsize", VSIZE);
  return transaction as DecodedTransaction;
}

/** Reads the transaction at the reader's position. */
export function readTransaction(reader: Reader): DecodedTransaction {
  const start = reader.offset;
  const version = reader.uint32();
  const isSegwit = readSegwitMarker(reader);
  const inputs = reader.list(readInput);
  const outputs = reader.list(readOutput);
  const witnessStart = reader.offset - start;
  if (isSegwit) {
    for (const input of inputs) input.witness = reader.list(readWitnessItem);
    if (!hasWitness(inputs)) reader.fail("it announces witnesses and has none");
  }
  const locktime = reader.uint32();

  const raw = reader.since(start);
  const txid = txidOf(raw, isSegwit ? witnessStart : undefined);
  const baseBytes = witnessStart + LOCKTIME_BYTES - (isSegwit ? MARKER_AND_FLAG_BYTES : 0);
  const weight = WITNESS_SCALE_FACTOR * baseBytes + (raw.length - baseBytes);
  return addDerivedFields({ txid, version, inputs, outputs, locktime, weight, raw });
}

/**
 * Decodes one transaction, with or without witnesses. What Core would not decode is a
 * `ProtocolError`, and so are bytes after its end. Scripts and amounts are not validated.
 *
 * @example Find what a transaction pays, and to whom
 * ```ts
 * import { decodeHex, decodeTransaction, scriptToAddress } from "@btc-toolkit/btc";
 *
 * const { outputs: [{ sats, script }] } = decodeTransaction(decodeHex(
 *   "0200000001169e1e83e930853391bc6f35f605c6754cfead57cf8387639d3b4096c54f18f40000000000" +
 *     "fdffffff0150c3000000000000160014751e76e8199196d454941c45d1b3a323f1433bd600000000",
 * ));
 * console.log(sats); // 50000n
 * console.log(scriptToAddress(script, "main")); // bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4
 * ```
 */
export function decodeTransaction(bytes: Uint8Array): DecodedTransaction {
  return readWhole(bytes, "a transaction", readTransaction);
}

/**
 * Encodes a transaction, with witnesses if any input has one.
 *
 * @example Build a transaction for a wallet to sign
 * ```ts
 * import { addressToScript, encodeHex, encodeTransaction } from "@btc-toolkit/btc";
 *
 * const coin = { txid: "ab".repeat(32), vout: 0 };
 * const script = addressToScript("bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4", "main");
 * const unsigned = encodeTransaction({
 *   version: 2,
 *   inputs: [{ ...coin, scriptSig: new Uint8Array(), sequence: 0xfffffffd, witness: [] }],
 *   outputs: [{ sats: 50_000n, script }],
 *   locktime: 0,
 * });
 * console.log(unsigned.length, encodeHex(unsigned).slice(0, 14)); // 82 0200000001abab
 * ```
 */
export function encodeTransaction(transaction: TransactionFields): Uint8Array {
  const { version, inputs, outputs, locktime } = transaction;
  if (inputs.length === 0 && outputs.length > 0) {
    throw new ConfigError("Cannot encode a transaction with no input: it would be read as another");
  }
  const isSegwit = hasWitness(inputs);
  const writer = new Writer();
  writer.uint32(version, "version");
  if (isSegwit) writer.raw([SEGWIT_MARKER, SEGWIT_FLAG]);

  writer.count(inputs.length);
  for (const input of inputs) {
    writer.hash(input.txid);
    writer.uint32(input.vout, "vout");
    writer.data(input.scriptSig);
    writer.uint32(input.sequence, "sequence");
  }

  writer.count(outputs.length);
  for (const output of outputs) {
    writer.int64(output.sats, "sats");
    writer.data(output.script);
  }

  if (isSegwit) {
    for (const { witness } of inputs) {
      writer.count(witness.length);
      for (const item of witness) writer.data(item);
    }
  }
  writer.uint32(locktime, "locktime");
  return writer.finish();
}
