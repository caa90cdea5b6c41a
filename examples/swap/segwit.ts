// Just enough of segwit version 0 to sign a transaction that has one input and one output. The
// library holds no keys and signs nothing, so this part belongs to the example.

import {
  decodeTransaction,
  encodeTransaction,
  parseHash,
  type Transaction,
  type TransactionFields,
} from "@btc-toolkit/btc";
import { secp256k1 } from "@noble/curves/secp256k1.js";
import { concatBytes, numberToBytesBE, numberToBytesLE } from "@noble/curves/utils.js";
import { ripemd160 } from "@noble/hashes/legacy.js";
import { sha256 } from "@noble/hashes/sha2.js";
import type { Point, Signature } from "./adaptor.ts";

export const OP = {
  FALSE: 0x00,
  ONE: 0x51,
  IF: 0x63,
  ELSE: 0x67,
  ENDIF: 0x68,
  DROP: 0x75,
  DUP: 0x76,
  EQUALVERIFY: 0x88,
  HASH160: 0xa9,
  CHECKSIG: 0xac,
  CHECKSIGVERIFY: 0xad,
  CHECKSEQUENCEVERIFY: 0xb2,
};

const SIGHASH_ALL = 1;
const SECRET_BYTES = 32;

/** A coin that can be spent. */
export interface Coin {
  txid: string;
  vout: number;
  sats: bigint;
  /** The script that runs when the coin is spent. */
  script: Uint8Array;
}

/** A transaction that lacks only its witness. Its txid is final, so others can build on it. */
export interface Draft {
  unsigned: Transaction;
  spends: Coin;
}

/** Puts the length in front. One byte is enough for all that this example writes. */
function withLength(data: Uint8Array): Uint8Array {
  return Uint8Array.of(data.length, ...data);
}

/** Writes a script from opcodes, and from data of up to 75 bytes to push. */
export function script(...parts: (number | Uint8Array)[]): Uint8Array {
  return concatBytes(
    ...parts.map((part) => typeof part === "number" ? Uint8Array.of(part) : withLength(part)),
  );
}

/** The opcode that pushes a number from 1 to 16. */
export function smallNumber(value: number): number {
  if (value < 1 || value > 16) throw new RangeError(`No opcode pushes the number ${value}`);
  return OP.ONE + value - 1;
}

function keyHash(key: Point): Uint8Array {
  return ripemd160(sha256(key.toBytes()));
}

/** The output script that pays to one key (P2WPKH). */
export function payToKey(key: Point): Uint8Array {
  return script(OP.FALSE, keyHash(key));
}

/** The script that runs when such an output is spent. */
export function keyScript(key: Point): Uint8Array {
  return script(OP.DUP, OP.HASH160, keyHash(key), OP.EQUALVERIFY, OP.CHECKSIG);
}

/** The output script that pays to a script (P2WSH). */
export function payToScript(witnessScript: Uint8Array): Uint8Array {
  return script(OP.FALSE, sha256(witnessScript));
}

function doubleSha256(...parts: Uint8Array[]): Uint8Array {
  return sha256(sha256(concatBytes(...parts)));
}

function uint32(value: number): Uint8Array {
  return numberToBytesLE(value, 4);
}

function uint64(value: bigint): Uint8Array {
  return numberToBytesLE(value, 8);
}

/** The hash that a signature of the transaction signs (BIP 143). */
export function sighash({ unsigned, spends }: Draft): Uint8Array {
  const [input] = unsigned.inputs;
  const [output] = unsigned.outputs;
  const outpoint = concatBytes(parseHash(input.txid), uint32(input.vout));
  return doubleSha256(
    uint32(unsigned.version),
    doubleSha256(outpoint),
    doubleSha256(uint32(input.sequence)),
    outpoint,
    withLength(spends.script),
    uint64(spends.sats),
    uint32(input.sequence),
    doubleSha256(uint64(output.sats), withLength(output.script)),
    uint32(unsigned.locktime),
    uint32(SIGHASH_ALL),
  );
}

export function sign(draft: Draft, secret: bigint): Signature {
  const key = numberToBytesBE(secret, SECRET_BYTES);
  return secp256k1.Signature.fromBytes(secp256k1.sign(sighash(draft), key, { prehash: false }));
}

export function verify(draft: Draft, key: Point, { r, s }: Signature): boolean {
  const signature = new secp256k1.Signature(r, s).toBytes();
  return secp256k1.verify(signature, sighash(draft), key.toBytes(), { prehash: false });
}

/** A signature as it stands in a witness: in DER, followed by the kind of its hash. */
export function encodeSignature({ r, s }: Signature): Uint8Array {
  return Uint8Array.of(...new secp256k1.Signature(r, s).toBytes("der"), SIGHASH_ALL);
}

export function decodeSignature(item: Uint8Array): Signature {
  return secp256k1.Signature.fromBytes(item.subarray(0, -1), "der");
}

/** Gives a transaction its txid and its bytes. */
export function assemble(fields: TransactionFields): Transaction {
  return decodeTransaction(encodeTransaction(fields));
}

export function withWitness({ unsigned }: Draft, witness: Uint8Array[]): Transaction {
  return assemble({ ...unsigned, inputs: [{ ...unsigned.inputs[0], witness }] });
}
