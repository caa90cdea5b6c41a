// What Chain's `find…` methods are asked for, and what they give.

import { readWhole } from "../../bitcoin/reader.ts";
import type { BlockRef } from "../../bitcoin/references.ts";
import { Writer } from "../../bitcoin/writer.ts";
import { ConfigError } from "../../common/errors.ts";
import type { FoundBlockParamInit, FoundBlockResult } from "../../generated/ipc/chain.ts";
import { checkHashes, readRef } from "../session/arguments.ts";

/** What can be asked of a block, beside its hash and height. */
export interface BlockFields {
  /** Its time. */
  time: number;
  /** The latest time of it and all before it. */
  maxTime: number;
  /** The median time of it and the ten before it. */
  mtpTime: number;
  /** Whether it is on the active chain. */
  inActiveChain: boolean;
  /** Its locator: hashes from it back to genesis, ever further apart. */
  locator: string[];
  /** The block after it on the active chain. */
  nextBlock: BlockRef | null;
  /** Its bytes; `null` if they are pruned, or only its header is known. */
  data: Uint8Array | null;
}

/** A block with the fields that were asked for. */
export type FoundBlock<Field extends keyof BlockFields = never> =
  & BlockRef
  & Pick<BlockFields, Field>;

const FLAGS = {
  time: "wantTime",
  maxTime: "wantMaxTime",
  mtpTime: "wantMtpTime",
  inActiveChain: "wantInActiveChain",
  locator: "wantLocator",
  data: "wantData",
} as const;

/** A locator starts with a version, which the node ignores. */
const LOCATOR_VERSION = 70016;
/** A block that could not be read comes as an empty one: a header of zeros, and no transaction. */
const EMPTY_BLOCK_SIZE = 81;

export const REF: FoundBlockParamInit = { wantHash: true, wantHeight: true };

export function encodeLocator(hashes: readonly string[]): Uint8Array {
  const checked = checkHashes("The locator", hashes);
  const writer = new Writer().int32(LOCATOR_VERSION, "version").count(checked.length);
  return checked.reduce((all, hash) => all.raw(hash), writer).finish();
}

export function decodeLocator(bytes: Uint8Array): string[] {
  return readWhole(bytes, "a locator", (reader) => {
    reader.int32();
    return reader.list(() => reader.hash());
  });
}

export function toParam(fields: readonly (keyof BlockFields)[]): FoundBlockParamInit {
  const param = { ...REF };
  for (const field of fields) {
    if (field === "nextBlock") param.nextBlock = REF;
    else if (Object.hasOwn(FLAGS, field)) param[FLAGS[field]] = true;
    else {
      const known = Object.keys(FLAGS).join(", ");
      throw new ConfigError(`A block has no field ${field}: use nextBlock, ${known}`);
    }
  }
  return param;
}

export function readData({ data }: FoundBlockResult): Uint8Array | null {
  return data.length > EMPTY_BLOCK_SIZE ? data : null;
}

export function readFound<Field extends keyof BlockFields>(
  block: FoundBlockResult | null,
  fields: readonly Field[],
): FoundBlock<Field> | null {
  if (!block?.found) return null;
  const read = (field: keyof BlockFields): unknown => {
    if (field === "nextBlock") return readFound(block.nextBlock, []);
    if (field === "locator") return decodeLocator(block.locator);
    if (field === "data") return readData(block);
    return field === "inActiveChain" ? block.inActiveChain : Number(block[field]);
  };
  const asked = Object.fromEntries(fields.map((field) => [field, read(field)]));
  return { ...readRef(block), ...asked } as FoundBlock<Field>;
}
