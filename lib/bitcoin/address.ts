// Converts between addresses and the locking scripts that they stand for.

// deno-lint-ignore no-import-prefix -- the package also runs from a URL, which has no import map.
import { bech32, bech32m, createBase58check } from "npm:@scure/base@2.4.0";
import { ConfigError } from "../common/errors.ts";
import { sha256 } from "../runtime/mod.ts";
import {
  HASH160_BYTES,
  HASH_SCRIPT_TYPES,
  isValidWitnessProgram,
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

/** Only ASCII may reach a decoder. In lower case, the Kelvin sign would pass for a "k". */
const ADDRESS_TEXT = /^[0-9a-zA-Z]{1,90}$/;

const base58check = createBase58check(sha256);

function prefixesOf(network: Network): AddressPrefixes {
  if (Object.hasOwn(PREFIXES, network)) return PREFIXES[network];
  const known = Object.keys(PREFIXES).join(", ");
  throw new ConfigError(`Cannot use the network ${JSON.stringify(network)}: choose from ${known}`);
}

/** Witness version 0 uses Bech32, and every later one uses Bech32m (BIP 350). */
function segwitEncodingOf(version: number): typeof bech32 {
  return version === 0 ? bech32 : bech32m;
}

function decodeSegwitAddress(address: string, prefixes: AddressPrefixes): Uint8Array | undefined {
  for (const encoding of [bech32, bech32m]) {
    const decoded = encoding.decodeUnsafe(address);
    if (!decoded || decoded.prefix !== prefixes.segwit) continue;
    const [version, ...words] = decoded.words;
    const program = encoding.fromWordsUnsafe(words);
    if (!program || encoding !== segwitEncodingOf(version)) continue;
    const witness = { version, program };
    if (isValidWitnessProgram(witness)) return payToWitnessProgram(witness);
  }
  return undefined;
}

function decodeBase58Address(address: string, prefixes: AddressPrefixes): Uint8Array | undefined {
  let payload: Uint8Array;
  try {
    payload = base58check.decode(address);
  } catch {
    return undefined;
  }
  const prefix = payload[0];
  const hash = payload.subarray(1);
  const type = HASH_SCRIPT_TYPES.find((each) => prefixes[each] === prefix);
  if (type === undefined || hash.length !== HASH160_BYTES) return undefined;
  return payToHash(type, hash);
}

/** Gives the script, or `undefined` if the text is no address of the network of `prefixes`. */
function decodeAddress(address: string, prefixes: AddressPrefixes): Uint8Array | undefined {
  if (typeof address !== "string" || !ADDRESS_TEXT.test(address)) return undefined;
  return decodeSegwitAddress(address, prefixes) ?? decodeBase58Address(address, prefixes);
}

/**
 * The locking script that an address stands for. A mistyped address, or one of another network, is
 * a `ConfigError`. Its message leaves the text out, which could be a private key.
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

/** The address of a locking script, or `undefined` for one that has none, such as `OP_RETURN`. */
export function scriptToAddress(script: Uint8Array, network: Network): string | undefined {
  const prefixes = prefixesOf(network);
  for (const type of HASH_SCRIPT_TYPES) {
    const hash = parseHashScript(type, script);
    if (hash) return base58check.encode(Uint8Array.of(prefixes[type], ...hash));
  }
  const witness = parseWitnessScript(script);
  if (witness === undefined) return undefined;
  const words = [witness.version, ...bech32.toWords(witness.program)];
  return segwitEncodingOf(witness.version).encode(prefixes.segwit, words);
}
