// The standard forms of a locking script.

/** The opcodes that those forms use. An opcode from 1 to 75 pushes that many bytes. */
const OP = {
  ZERO: 0x00,
  ONE: 0x51,
  SIXTEEN: 0x60,
  RETURN: 0x6a,
  DUP: 0x76,
  EQUAL: 0x87,
  EQUALVERIFY: 0x88,
  HASH160: 0xa9,
  CHECKSIG: 0xac,
} as const;

export const HASH160_BYTES = 20;
const SHA256_BYTES = 32;

// The limits of BIP 141.
const MAX_WITNESS_VERSION = 16;
const MIN_PROGRAM_BYTES = 2;
const MAX_PROGRAM_BYTES = 40;

/** The two forms from before segwit that pay to a hash: P2PKH and P2SH. */
export const HASH_SCRIPT_TYPES = ["pubkeyHash", "scriptHash"] as const;
export type HashScriptType = typeof HASH_SCRIPT_TYPES[number];

/** What stands around the hash in each of them. */
const HASH_SCRIPT_TEMPLATES: Record<HashScriptType, { before: number[]; after: number[] }> = {
  pubkeyHash: { before: [OP.DUP, OP.HASH160, HASH160_BYTES], after: [OP.EQUALVERIFY, OP.CHECKSIG] },
  scriptHash: { before: [OP.HASH160, HASH160_BYTES], after: [OP.EQUAL] },
};

/** What a segwit output pays to (BIP 141). */
export interface WitnessProgram {
  version: number;
  program: Uint8Array;
}

function join(before: readonly number[], data: Uint8Array, after: readonly number[]): Uint8Array {
  const script = new Uint8Array(before.length + data.length + after.length);
  script.set(before);
  script.set(data, before.length);
  script.set(after, before.length + data.length);
  return script;
}

/** Whether a script starts with `OP_RETURN`, so that its output can never be spent. */
export function isDataCarrier(script: Uint8Array): boolean {
  return script[0] === OP.RETURN;
}

/** The script that pays to a public key itself (P2PK). */
export function payToPubkey(pubkey: Uint8Array): Uint8Array {
  return Uint8Array.of(pubkey.length, ...pubkey, OP.CHECKSIG);
}

/** The script that pays to the hash of a public key or of a script. */
export function payToHash(type: HashScriptType, hash: Uint8Array): Uint8Array {
  const { before, after } = HASH_SCRIPT_TEMPLATES[type];
  return join(before, hash, after);
}

function holdsAt(script: Uint8Array, offset: number, expected: readonly number[]): boolean {
  return expected.every((byte, index) => script[offset + index] === byte);
}

/** The hash that `script` pays to, or `undefined` if the script is not of this type. */
export function parseHashScript(type: HashScriptType, script: Uint8Array): Uint8Array | undefined {
  const { before, after } = HASH_SCRIPT_TEMPLATES[type];
  const hashEnd = before.length + HASH160_BYTES;
  const matches = script.length === hashEnd + after.length &&
    holdsAt(script, 0, before) &&
    holdsAt(script, hashEnd, after);
  return matches ? script.subarray(before.length, hashEnd) : undefined;
}

/** Whether BIP 141 allows a program of this length under this version. */
export function isValidWitnessProgram({ version, program }: WitnessProgram): boolean {
  const { length } = program;
  if (version === 0) return length === HASH160_BYTES || length === SHA256_BYTES;
  return version <= MAX_WITNESS_VERSION &&
    length >= MIN_PROGRAM_BYTES &&
    length <= MAX_PROGRAM_BYTES;
}

/** The script that pays to a witness program. It pushes the version, and then the program. */
export function payToWitnessProgram({ version, program }: WitnessProgram): Uint8Array {
  const versionOpcode = version === 0 ? OP.ZERO : OP.ONE + (version - 1);
  return join([versionOpcode, program.length], program, []);
}

/** The number from 0 to 16 that an opcode pushes, if it pushes one. */
function numberPushedBy(opcode: number): number | undefined {
  if (opcode === OP.ZERO) return 0;
  if (opcode >= OP.ONE && opcode <= OP.SIXTEEN) return opcode - OP.ONE + 1;
  return undefined;
}

/** The witness program that `script` pays to, or `undefined` if it pays to no valid one. */
export function parseWitnessScript(script: Uint8Array): WitnessProgram | undefined {
  const version = numberPushedBy(script[0]);
  const pushedBytes = script[1];
  const program = script.subarray(2);
  if (version === undefined || pushedBytes !== program.length) return undefined;
  const witness = { version, program };
  return isValidWitnessProgram(witness) ? witness : undefined;
}
