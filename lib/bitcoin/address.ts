// deno-lint-ignore no-import-prefix -- the package also runs from a URL, which has no import map.
import { bech32, bech32m, createBase58check } from "npm:@scure/base@2.4.0";
import { ConfigError } from "../common/errors.ts";
import { sha256 } from "../runtime/mod.ts";

/** A network, as `-chain` and `getblockchaininfo` name it. */
export type Network = "main" | "test" | "testnet4" | "signet" | "regtest";

/** How a network's addresses start. */
interface Prefixes {
  pubkeyHash: number;
  scriptHash: number;
  segwit: string;
}

const TEST: Prefixes = { pubkeyHash: 111, scriptHash: 196, segwit: "tb" };
const PREFIXES: Record<Network, Prefixes> = {
  main: { pubkeyHash: 0, scriptHash: 5, segwit: "bc" },
  test: TEST,
  testnet4: TEST,
  signet: TEST,
  regtest: { ...TEST, segwit: "bcrt" },
};

/** What surrounds the 20 bytes of a hash in the two older kinds of script. */
const TEMPLATES = [
  { kind: "pubkeyHash", before: [0x76, 0xa9, 20], after: [0x88, 0xac] },
  { kind: "scriptHash", before: [0xa9, 20], after: [0x87] },
] as const;

const base58check = createBase58check(sha256);

/** The opcode that pushes a number from 0 to 16. */
const smallNumberOp = (value: number): number => value === 0 ? 0 : 0x50 + value;

function prefixesOf(network: Network): Prefixes {
  if (Object.hasOwn(PREFIXES, network)) return PREFIXES[network];
  const known = Object.keys(PREFIXES).join(", ");
  throw new ConfigError(`Cannot use the network ${JSON.stringify(network)}: choose from ${known}`);
}

const checksumOf = (version: number): typeof bech32 => version === 0 ? bech32 : bech32m;

function isProgram(version: number, { length }: Uint8Array): boolean {
  if (version === 0) return length === 20 || length === 32;
  return version <= 16 && length >= 2 && length <= 40;
}

function segwitScript(address: string, prefixes: Prefixes): Uint8Array | undefined {
  for (const checksum of [bech32, bech32m]) {
    const decoded = checksum.decodeUnsafe(address);
    if (!decoded || decoded.prefix !== prefixes.segwit) continue;
    const [version, ...words] = decoded.words;
    const program = checksum.fromWordsUnsafe(words);
    if (checksum === checksumOf(version) && program && isProgram(version, program)) {
      return Uint8Array.of(smallNumberOp(version), program.length, ...program);
    }
  }
}

function base58Script(address: string, prefixes: Prefixes): Uint8Array | undefined {
  let payload: Uint8Array;
  try {
    payload = base58check.decode(address);
  } catch {
    return undefined;
  }
  const template = TEMPLATES.find(({ kind }) => prefixes[kind] === payload[0]);
  if (!template || payload.length !== 21) return undefined;
  return Uint8Array.of(...template.before, ...payload.subarray(1), ...template.after);
}

function scriptOf(address: string, prefixes: Prefixes): Uint8Array | undefined {
  // Only ASCII: the Kelvin sign would pass for a K when the case is folded.
  if (typeof address !== "string" || !/^[0-9a-zA-Z]{1,90}$/.test(address)) return undefined;
  return segwitScript(address, prefixes) ?? base58Script(address, prefixes);
}

/**
 * The locking script that an address stands for. A mistyped address, or one of another network, is
 * a `ConfigError`. Its message leaves the text out, which could be a private key.
 */
export function addressToScript(address: string, network: Network): Uint8Array {
  const script = scriptOf(address, prefixesOf(network));
  if (script) return script;
  const others = Object.entries(PREFIXES).filter(([, prefixes]) => scriptOf(address, prefixes));
  throw new ConfigError(
    others.length > 0
      ? `Cannot use the address on ${network}: it is for ${others.map(([n]) => n).join(" or ")}`
      : "Cannot read the address: its form or its checksum is wrong, so look for a typing mistake",
  );
}

/** The address of a locking script, or `undefined` for one that has none, such as `OP_RETURN`. */
export function scriptToAddress(script: Uint8Array, network: Network): string | undefined {
  const prefixes = prefixesOf(network);
  for (const { kind, before, after } of TEMPLATES) {
    const hash = script.subarray(before.length, before.length + 20);
    const whole = [...before, ...hash, ...after];
    if (whole.length === script.length && whole.every((byte, index) => byte === script[index])) {
      return base58check.encode(Uint8Array.of(prefixes[kind], ...hash));
    }
  }
  const version = script[0] > 0x50 ? script[0] - 0x50 : 0;
  const program = script.subarray(2);
  if (script[0] !== smallNumberOp(version) || script[1] !== program.length) return undefined;
  if (!isProgram(version, program)) return undefined;
  return checksumOf(version).encode(prefixes.segwit, [version, ...bech32.toWords(program)]);
}
