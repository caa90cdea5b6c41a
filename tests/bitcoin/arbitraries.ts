// Random transactions and headers, and the same values as bitcoinjs-lib holds them.

import * as bitcoinjs from "bitcoinjs-lib";
import * as fc from "fast-check";
import { Buffer } from "node:buffer";
import type { TransactionFields } from "../../lib/bitcoin/transaction.ts";

export const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString("hex");
export const unhex = (text: string) => Uint8Array.from(Buffer.from(text, "hex"));
export const bytesOf = (length: number) => fc.uint8Array({ minLength: length, maxLength: length });
export const hashes = bytesOf(32).map(hex);

const uint32 = fc.integer({ min: 0, max: 2 ** 32 - 1 });

/** Mostly short, and now and then on either side of a change in the length's encoding. */
const data = fc.oneof(
  { weight: 40, arbitrary: fc.uint8Array({ maxLength: 40 }) },
  {
    weight: 1,
    arbitrary: fc.constantFrom(252, 253, 0xffff, 0x10000).map((n) => new Uint8Array(n).fill(7)),
  },
);

export const transactions: fc.Arbitrary<TransactionFields> = fc.record({
  version: fc.nat(),
  inputs: fc.array(
    fc.record({
      txid: hashes,
      vout: uint32,
      scriptSig: data,
      sequence: uint32,
      witness: fc.oneof(
        fc.constant(0).map((): Uint8Array[] => []),
        fc.array(data, { maxLength: 3 }),
      ),
    }, { noNullPrototype: true }),
    { minLength: 1, maxLength: 3 },
  ),
  outputs: fc.array(
    fc.record({ sats: fc.bigInt(0n, 21n * 10n ** 14n), script: data }, { noNullPrototype: true }),
    { maxLength: 3 },
  ),
  locktime: uint32,
}, { noNullPrototype: true });

export const headers = fc.record({
  version: fc.integer(),
  previousHash: hashes,
  merkleRoot: hashes,
  time: uint32,
  bits: uint32,
  nonce: uint32,
});

export function toBitcoinjs({ version, inputs, outputs, locktime }: TransactionFields) {
  const theirs = Object.assign(new bitcoinjs.Transaction(), { version, locktime });
  for (const { txid, vout, sequence, scriptSig, witness } of inputs) {
    theirs.setWitness(theirs.addInput(unhex(txid).reverse(), vout, sequence, scriptSig), witness);
  }
  for (const { script, sats } of outputs) theirs.addOutput(script, sats);
  return theirs;
}
