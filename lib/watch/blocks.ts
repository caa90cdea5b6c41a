import { type Block, decodeBlock } from "../bitcoin/block.ts";
import type { BlockRef } from "../bitcoin/references.ts";
import { ConfigError } from "../common/errors.ts";
import { checkInteger } from "../common/options.ts";
import type { ChainSource } from "../sources/source.ts";
import { type Stream, stream, type Watch, type Watchable } from "./stream.ts";
import { walk, type WalkOptions } from "./walk.ts";

export const DEFAULT_MAX_BYTES = 256 * 2 ** 20;

/** What an event of {@linkcode followChain} can carry as its `block`. */
export interface BlockForms {
  /** Its bytes. */
  raw: Uint8Array;
  /** Its header and transactions. */
  decoded: Block;
}

/** Options of {@linkcode followChain}. */
export interface FollowOptions<Form extends keyof BlockForms | undefined = undefined>
  extends WalkOptions {
  /** Has each event carry its block in this form. */
  blocks?: Form;
  /** Holds a block back until it has so many confirmations. The tip has 1. */
  confirmations?: number;
  /** The most bytes of blocks that are fetched ahead: 256 MiB. */
  maxBytes?: number;
  /** Starts even below the blocks that a pruned node still has. Only hashes can be had there. */
  allowPruned?: boolean;
}

/** A block joined or left the chain. One that left has a `block` of `null` if the node lost it. */
export type BlockEvent<Form extends keyof BlockForms | undefined = undefined> =
  & BlockRef
  & {
    /** The hash of the tip after this event. `from` takes it. */
    cursor: string;
  }
  & (Form extends keyof BlockForms ? { type: "connected"; block: BlockForms[Form] } | {
      type: "disconnected";
      block: BlockForms[Form] | null;
    }
    : { type: "connected" | "disconnected" });

export async function* blockEvents(
  watch: Watch<ChainSource>,
  options: FollowOptions<keyof BlockForms | undefined>,
): AsyncIterable<BlockEvent<keyof BlockForms | undefined>> {
  const { blocks: form, maxBytes = DEFAULT_MAX_BYTES } = options;
  checkInteger("maxBytes", Math.min(maxBytes, 2 ** 30), 1);
  if (form !== undefined && form !== "raw" && form !== "decoded") {
    throw new ConfigError('blocks must be "raw" or "decoded"');
  }
  const read = (refs: BlockRef[]): AsyncIterable<BlockRef & { data?: Uint8Array }> | BlockRef[] =>
    form ? watch.source.blocks(refs, maxBytes) : refs;
  const carried = (data: Uint8Array | undefined): object | undefined =>
    form && { block: data ? form === "raw" ? data : decodeBlock(data) : null };
  for await (const step of walk<BlockRef & { data?: Uint8Array }>(watch, { ...options, read })) {
    if (step.type === "idle") continue;
    const { height, hash } = step.type === "connected" ? step.block : step.ref;
    const cursor = step.type === "connected" ? hash : step.parent.hash;
    yield { type: step.type, height, hash, cursor, ...carried(step.block?.data) };
  }
}

/**
 * Yields every block exactly once and in order. A reorg is its `disconnected` blocks, newest first,
 * and then the `connected` ones. `from` may name a block that has since been reorged away.
 */
export function followChain<Form extends keyof BlockForms | undefined = undefined>(
  node: Watchable,
  options: FollowOptions<Form> = {},
): Stream<BlockEvent<Form>> {
  return stream(node, options, (watch) => blockEvents(watch, options)) as Stream<BlockEvent<Form>>;
}
