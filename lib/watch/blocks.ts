import { decodeBlock, type DecodedBlock } from "../bitcoin/block.ts";
import type { BlockRef } from "../bitcoin/references.ts";
import { ConfigError } from "../common/errors.ts";
import { checkInteger, type OptionNames } from "../common/options.ts";
import { fetchBlock } from "./fetch_block.ts";
import { openStream, type Stream, type Watchable } from "./stream.ts";
import { walk } from "./walk.ts";
import { checkWalkOptions, WALK_OPTIONS, type WalkOptions } from "./walk_options.ts";
import type { Watch } from "./watch.ts";

export const DEFAULT_MAX_BYTES = 256 * 2 ** 20;

/** What an event of {@linkcode followChain} can carry as its `block`. */
export interface BlockForms {
  /** Its bytes. */
  raw: Uint8Array;
  /** Its header and transactions. */
  decoded: DecodedBlock;
}

/** Options of {@linkcode followChain}. */
export interface FollowOptions<Form extends keyof BlockForms | undefined = undefined>
  extends WalkOptions {
  /** Has each event carry its block in this form. */
  blocks?: Form;
  /**
   * Holds a block back until it has so many confirmations. The tip has 1.
   *
   * @default {1}
   */
  confirmations?: number;
  /**
   * The most bytes of blocks that are fetched ahead.
   *
   * @default {268435456} 256 MiB
   */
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
  & (Form extends keyof BlockForms ?
      | { type: "connected"; block: BlockForms[Form] }
      | { type: "disconnected"; block: BlockForms[Form] | null }
    : { type: "connected" | "disconnected" });

type AnyForm = keyof BlockForms | undefined;

const NAMES: OptionNames<FollowOptions> = {
  ...WALK_OPTIONS,
  blocks: true,
  confirmations: true,
  maxBytes: true,
  allowPruned: true,
};

/** The `block` of an event, as an object to spread into it. */
function blockField(form: AnyForm, data: Uint8Array | undefined): object {
  if (form === undefined) return {};
  if (data === undefined) return { block: null };
  return { block: form === "raw" ? data : decodeBlock(data) };
}

async function* blockEvents(
  watch: Watch,
  options: FollowOptions<AnyForm>,
): AsyncIterable<BlockEvent> {
  const { chain } = watch.source;
  const { blocks: form, maxBytes = DEFAULT_MAX_BYTES } = options;
  const cursor = checkWalkOptions(options);
  checkInteger("maxBytes", Math.min(maxBytes, 2 ** 30), 1);
  if (form !== undefined && form !== "raw" && form !== "decoded") {
    throw new ConfigError('blocks must be "raw" or "decoded"');
  }
  const steps = await walk<BlockRef & { data?: Uint8Array }, Uint8Array | undefined>(watch, {
    from: cursor?.block ?? options.from,
    until: options.until,
    network: options.network,
    onProgress: options.onProgress,
    confirmations: options.confirmations,
    allowPruned: options.allowPruned,
    read: (refs) => form === undefined ? refs : chain.blocks(refs, maxBytes),
    async readStale(ref): Promise<Uint8Array | undefined> {
      const block = form && await fetchBlock(chain, ref);
      return block instanceof Error ? undefined : block?.data;
    },
  });
  for await (const step of steps) {
    if (step.type === "connected") {
      const { height, hash, data } = step.block;
      yield { type: step.type, height, hash, cursor: hash, ...blockField(form, data) };
    } else if (step.type === "disconnected") {
      const { height, hash } = step.block;
      const cursor = step.parent.hash;
      yield { type: step.type, height, hash, cursor, ...blockField(form, step.stale) };
    }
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
  const stream = openStream(node, options, NAMES, (watch) => blockEvents(watch, options));
  return stream as Stream<BlockEvent<Form>>;
}
