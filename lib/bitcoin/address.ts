// Converts between addresses and the locking scripts that they stand for.

import { ConfigError } from "../common/errors.ts";
import { decodeBase58, encodeBase58 } from "./base58.ts";
import { decodeBech32, encodeBech32 } from "./bech32.ts";
import {
  HASH_SCRIPT_TYPES,
  parseHashScript,
  parseWitnessScript,
  payToHash,
  payToWitnessProgram,
} from "./script.ts";

/** A network, as `-chain` and `getblockchaininfo` name it. */
export type Network = "main" | "test" | "testnet4" | "signet" | "regtest";

/** How a network's addresses start. */
interface AddressPrefixes {
  /** The first byte inside a Base58 address that pays to the hash of a public key. */
  pubkeyHash: number;
  /** The first byte inside a Base58 address that pays to the hash of a script. */
  scriptHash: number;
  /** The letters before the `1` of a Bech32 address. */
  segwit: string;
}

const TEST_PREFIXES: AddressPrefixes = { pubkeyHash: 111, scriptHash: 196, segwit: "tb" };
const PREFIXES: Record<Network, AddressPrefixes> = {
  main: { pubkeyHash: 0, scriptHash: 5, segwit: "bc" },
  test: TEST_PREFIXES,
  testnet4: TEST_PREFIXES,
  signet: TEST_PREFIXES,
  regtest: { ...TEST_PREFIXES, segwit: "bcrt" },
};

const DISTINCT_PREFIXES = [...new Set(Object.values(PREFIXES))];

/** No address is longer (BIP 173). */
const MAX_ADDRESS_LENGTH = 90;

function prefixesOf(network: Network): AddressPrefixes {
  if (Object.hasOwn(PREFIXES, network)) return PREFIXES[network];
  const known = Object.keys(PREFIXES).join(", ");
  throw new ConfigError(`Cannot use the network ${JSON.stringify(network)}: choose from ${known}`);
}

/** Gives the script, or `undefined` if the text is no address of the network of `prefixes`. */
function decodeAddress(address: string, prefixes: AddressPrefixes): Uint8Array | undefined {
  if (typeof address !== "string" || address.length > MAX_ADDRESS_LENGTH) return undefined;
  const witness = decodeBech32(prefixes.segwit, address);
  if (witness) return payToWitnessProgram(witness);
  const decoded = decodeBase58(address);
  if (decoded === undefined) return undefined;
  const type = HASH_SCRIPT_TYPES.find((each) => prefixes[each] === decoded.prefix);
  return type && payToHash(type, decoded.hash);
}

/** Whether `text` is a valid address of any network. */
export function isAddress(text: string): boolean {
  if (text.length > MAX_ADDRESS_LENGTH) return false;
  if (DISTINCT_PREFIXES.some(({ segwit }) => decodeBech32(segwit, text))) return true;
  const prefix = decodeBase58(text)?.prefix;
  return DISTINCT_PREFIXES.some((each) => prefix === each.pubkeyHash || prefix === each.scriptHash);
}

/**
 * The locking script that an address stands for. A mistyped address, or one of another network, is
 * a `ConfigError`. Its message leaves the text out, which could be a private key.
 *
 * @example
 * ```ts
 * import { addressToScript, encodeHex } from "@btc-toolkit/btc";
 *
 * const script = addressToScript("bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4", "main");
 * console.log(encodeHex(script)); // 0014751e76e8199196d454941c45d1b3a323f1433bd6
 * ```
 */
export function addressToScript(address: string, network: Network): Uint8Array {
  const script = decodeAddress(address, prefixesOf(network));
  if (script) return script;

  const networks = Object.keys(PREFIXES) as Network[];
  const others = networks.filter((other) => decodeAddress(address, PREFIXES[other]));
  if (others.length > 0) {
    throw new ConfigError(`Cannot use the address on ${network}: it is for ${others.join(" or ")}`);
  }
  throw new ConfigError(
    "Cannot read the address: its form or its checksum is wrong, so look for a typing mistake",
  );
}

/**
 * The address of a locking script, or `undefined` for one that has none, such as `OP_RETURN`.
 *
 * @example
 * ```ts
 * import { decodeHex, scriptToAddress } from "@btc-toolkit/btc";
 *
 * const script = decodeHex("0014751e76e8199196d454941c45d1b3a323f1433bd6");
 * console.log(scriptToAddress(script, "main")); // bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4
 * console.log(scriptToAddress(decodeHex("6a"), "main")); // undefined
 * ```
 */
export function scriptToAddress(script: Uint8Array, network: Network): string | undefined {
  const prefixes = prefixesOf(network);
  for (const type of HASH_SCRIPT_TYPES) {
    const hash = parseHashScript(type, script);
    if (hash) return encodeBase58({ prefix: prefixes[type], hash });
  }
  const witness = parseWitnessScript(script);
  return witness && encodeBech32(prefixes.segwit, witness);
}
