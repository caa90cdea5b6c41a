// The consensus encoding of a transaction. The parts in brackets are there only if some input has
// a witness (BIP 144):
//
//     version  [marker flag]  inputs  outputs  [witnesses]  locktime

import { ConfigError } from "../common/errors.ts";
import { formatHash, hash256 } from "./hash.ts";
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

/** Copies a segwit transaction without its marker, flag and witnesses. The txid hashes this. */
function stripWitnesses(raw: Uint8Array, witnessStart: number): Uint8Array {
  // One slice puts the inputs and outputs in place, with room for a field on either side. The
  // version and the locktime are then copied by the byte, which saves making views of them.
  const stripped = raw.slice(MARKER_AND_FLAG_BYTES, witnessStart + LOCKTIME_BYTES);
  for (let index = 0; index < VERSION_BYTES; index++) {
    stripped[index] = raw[index];
  }
  for (let fromEnd = 1; fromEnd <= LOCKTIME_BYTES; fromEnd++) {
    stripped[stripped.length - fromEnd] = raw[raw.length - fromEnd];
  }
  return stripped;
}

/** The txid of an encoded transaction. `witnessStart` is where its witnesses start, if it has any. */
export function txidOf(raw: Uint8Array, witnessStart?: number): string {
  return formatHash(hash256(witnessStart === undefined ? raw : stripWitnesses(raw, witnessStart)));
}

/** Reads the transaction at the reader's position. */
export function readTransaction(reader: Reader): Transaction {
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

  const raw = reader.bytes.subarray(start, reader.offset);
  const stripped = isSegwit ? stripWitnesses(raw, witnessStart) : raw;
  const txid = formatHash(hash256(stripped));
  const witnessBytes = raw.length - stripped.length;
  const weight = WITNESS_SCALE_FACTOR * stripped.length + witnessBytes;
  return { txid, version, inputs, outputs, locktime, weight, raw };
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
