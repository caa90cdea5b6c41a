import { ConfigError } from "../common/errors.ts";
import { formatHash, hash256 } from "./hash.ts";
import { type Reader, readWhole } from "./reader.ts";
import { Writer } from "./writer.ts";

/** One input of a transaction. */
export interface TxInput {
  /** The transaction whose output is spent. All zeros in a coinbase. */
  txid: string;
  /** The index of that output. `0xffffffff` in a coinbase. */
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

function readInput(reader: Reader): TxInput {
  return {
    txid: reader.hash(),
    vout: reader.uint32(),
    scriptSig: reader.data(),
    sequence: reader.uint32(),
    witness: [],
  };
}

export const readOutput = (reader: Reader): TxOutput => ({
  sats: reader.int64(),
  script: reader.data(),
});
const readData = (reader: Reader): Uint8Array => reader.data();

/** Reads the transaction at the reader's position. */
export function readTransaction(reader: Reader): Transaction {
  const { bytes, offset: start } = reader;
  const version = reader.uint32();
  // Where the count of inputs belongs, a zero and then flags announce witnesses (BIP 144).
  const segwit = bytes[reader.offset] === 0 && bytes[reader.offset + 1] > 0;
  if (segwit && bytes[reader.skip(2) + 1] !== 1) reader.fail("it has unknown flags");
  const inputs = reader.list(readInput);
  const outputs = reader.list(readOutput);
  const witnessStart = reader.offset;
  if (segwit) {
    for (const input of inputs) input.witness = reader.list(readData);
    if (!hasWitness(inputs)) reader.fail("it announces witnesses and has none");
  }
  const locktime = reader.uint32();
  const raw = bytes.subarray(start, reader.offset);
  const base = segwit ? withoutWitnesses(raw, witnessStart - start) : raw;
  const txid = formatHash(hash256(base));
  return { txid, version, inputs, outputs, locktime, weight: 3 * base.length + raw.length, raw };
}

function hasWitness(inputs: TxInput[]): boolean {
  return inputs.some(({ witness }) => witness.length > 0);
}

function withoutWitnesses(raw: Uint8Array, witnessStart: number): Uint8Array {
  const base = raw.slice(2, witnessStart + 4);
  for (let index = 0; index < 4; index++) {
    base[index] = raw[index];
    base[base.length - 4 + index] = raw[raw.length - 4 + index];
  }
  return base;
}

/**
 * Decodes one transaction, with or without witnesses. What Core would not decode is a
 * `ProtocolError`, and so are bytes after its end. Scripts and amounts are not validated.
 */
export function decodeTransaction(bytes: Uint8Array): Transaction {
  return readWhole(bytes, "a transaction", readTransaction);
}

/** Encodes a transaction, with witnesses if any input has one. */
export function encodeTransaction(transaction: TransactionFields): Uint8Array {
  const { version, inputs, outputs, locktime } = transaction;
  if (inputs.length === 0 && outputs.length > 0) {
    throw new ConfigError("Cannot encode a transaction with no input: it would be read as another");
  }
  const segwit = hasWitness(inputs);
  const writer = new Writer().uint32(version, "version").raw(segwit ? [0, 1] : []);
  writer.count(inputs.length);
  for (const { txid, vout, scriptSig, sequence } of inputs) {
    writer.hash(txid).uint32(vout, "vout").data(scriptSig).uint32(sequence, "sequence");
  }
  writer.count(outputs.length);
  for (const { sats, script } of outputs) writer.int64(sats, "sats").data(script);
  for (const { witness } of segwit ? inputs : []) {
    writer.count(witness.length);
    for (const item of witness) writer.data(item);
  }
  return writer.uint32(locktime, "locktime").finish();
}
