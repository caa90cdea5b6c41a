// What Chain's `find…` methods are asked for, and what they give.

import type { BlockRef } from "../../bitcoin/references.ts";
import { ConfigError } from "../../common/errors.ts";
import type { FoundBlockParamInit, FoundBlockResult } from "../../generated/ipc/chain.ts";
import { decodeResult, readBlockRef } from "../session/results.ts";
import { decodeLocator } from "./locator.ts";

/** What can be asked of a block, beside its hash and height. */
export interface BlockFields {
  /** Its time, in seconds since 1970. */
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
  /** Its bytes, or `null` if they are pruned or only its header is known. */
  data: Uint8Array | null;
}

/** A block with the fields that were asked for. */
export type FoundBlock<Field extends keyof BlockFields = never> =
  & BlockRef
  & Pick<BlockFields, Field>;

/** How one field is asked for, and how it is read from the answer. */
interface FieldCodec<Value> {
  request: FoundBlockParamInit;
  read(block: FoundBlockResult): Value;
}

/** Asks for a block's hash and height, as every request does. */
export const WANT_REF: FoundBlockParamInit = { wantHash: true, wantHeight: true };

/** A block that could not be read comes as an empty one: a header of zeros, and no transaction. */
const EMPTY_BLOCK_BYTES = 81;

const FIELDS: { readonly [Field in keyof BlockFields]: FieldCodec<BlockFields[Field]> } = {
  nextBlock: {
    request: { nextBlock: WANT_REF },
    read: ({ nextBlock }) => nextBlock?.found ? readBlockRef(nextBlock) : null,
  },
  time: { request: { wantTime: true }, read: ({ time }) => Number(time) },
  maxTime: { request: { wantMaxTime: true }, read: ({ maxTime }) => Number(maxTime) },
  mtpTime: { request: { wantMtpTime: true }, read: ({ mtpTime }) => Number(mtpTime) },
  inActiveChain: { request: { wantInActiveChain: true }, read: (block) => block.inActiveChain },
  locator: {
    request: { wantLocator: true },
    read: ({ locator }) => decodeResult(locator, decodeLocator),
  },
  data: { request: { wantData: true }, read: readBlockData },
};

/** The bytes of a block, or `null` if the node could not read them. */
export function readBlockData({ data }: FoundBlockResult): Uint8Array | null {
  return data.length > EMPTY_BLOCK_BYTES ? data : null;
}

/** The parameter that asks for a block with `fields`. */
export function requestFields(fields: readonly (keyof BlockFields)[]): FoundBlockParamInit {
  const request = { ...WANT_REF };
  for (const field of fields) {
    if (!Object.hasOwn(FIELDS, field)) {
      throw new ConfigError(`A block has no field ${field}: use ${Object.keys(FIELDS).join(", ")}`);
    }
    Object.assign(request, FIELDS[field].request);
  }
  return request;
}

/** Reads the answer to {@linkcode requestFields}. Gives `null` if the node found no block. */
export function readFoundBlock<Field extends keyof BlockFields>(
  block: FoundBlockResult | null,
  fields: readonly Field[],
): FoundBlock<Field> | null {
  if (!block?.found) return null;
  const values = Object.fromEntries(fields.map((field) => [field, FIELDS[field].read(block)]));
  return { ...readBlockRef(block), ...values } as FoundBlock<Field>;
}
