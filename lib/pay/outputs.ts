// The outputs of a payment, in the one spelling in which they are stored and compared.

import { addressToScript, type Network, scriptToAddress } from "../bitcoin/address.ts";
import { fromSats } from "../bitcoin/amount.ts";
import type { Transaction } from "../bitcoin/transaction.ts";
import { ConfigError, messageOf } from "../common/errors.ts";
import { encodeHex } from "../common/hex.ts";

/** Satoshis in decimal digits, by address. A Bech32 address is in lower case. */
export type StoredOutputs = Readonly<Record<string, string>>;

/** Every address is of one of these. The wallet refuses one that is not of its own network. */
const ADDRESS_FAMILIES: readonly Network[] = ["main", "test", "regtest"];

function readAddress(text: string): { address: string; script: Uint8Array } {
  let failure: unknown;
  for (const network of ADDRESS_FAMILIES) {
    try {
      const script = addressToScript(text, network);
      return { address: scriptToAddress(script, network)!, script };
    } catch (error) {
      failure = error;
    }
  }
  throw failure;
}

function readOutput(text: string, sats: unknown): [string, string] {
  const { address } = readAddress(text);
  if (typeof sats !== "bigint") {
    throw new ConfigError("Give the amount in satoshis as a bigint, such as 50_000n");
  }
  if (sats <= 0n) throw new ConfigError("The amount must be above 0");
  // This refuses more satoshis than can exist.
  fromSats(sats);
  return [address, String(sats)];
}

/** Checks the outputs that a user gives. An error names an output by its place, not by its text. */
export function readOutputs(given: Readonly<Record<string, bigint>>): StoredOutputs {
  const isRecord = typeof given === "object" && given !== null && !Array.isArray(given);
  const pairs = isRecord ? Object.entries(given) : [];
  if (pairs.length === 0) {
    throw new ConfigError("Cannot pay: give outputs as { [address]: satoshis }, with at least one");
  }
  const outputs: Record<string, string> = {};
  for (const [index, pair] of pairs.entries()) {
    try {
      const [address, sats] = readOutput(...pair);
      if (address in outputs) throw new ConfigError("Its address is given twice");
      outputs[address] = sats;
    } catch (cause) {
      throw new ConfigError(`Cannot pay output ${index + 1}. ${messageOf(cause)}`, { cause });
    }
  }
  return outputs;
}

/** Whether two payments have the same outputs, in any order. */
export function areSameOutputs(a: StoredOutputs, b: StoredOutputs): boolean {
  const addresses = Object.keys(a);
  return addresses.length === Object.keys(b).length &&
    addresses.every((address) => a[address] === b[address]);
}

/** Whether a transaction has each of these outputs, with its exact amount. */
export function paysAll(transaction: Transaction, outputs: StoredOutputs): boolean {
  const paid = new Set(
    transaction.outputs.map(({ script, sats }) => `${encodeHex(script)} ${sats}`),
  );
  return Object.entries(outputs).every(([address, sats]) => {
    return paid.has(`${encodeHex(readAddress(address).script)} ${sats}`);
  });
}
