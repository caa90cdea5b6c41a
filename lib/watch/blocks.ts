import { decodeBlock, type DecodedBlock } from "../bitcoin/block.ts";
import type { BlockWithPrevouts } from "../bitcoin/prevouts.ts";
import type { BlockRef, RawBlock } from "../bitcoin/references.ts";
import { ConfigError } from "../common/errors.ts";
import { checkInteger, type OptionNames } from "../common/options.ts";
import type { ChainSource, Source } from "../sources/source.ts";
import { onlyBlockOf } from "./fetch_block.ts";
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
  /** The same, with the output that each input spends, and the fee of each transaction. */
  prevouts: BlockWithPrevouts;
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

const FORMS: readonly AnyForm[] = [undefined, "raw", "decoded", "prevouts"];

/** A block as its event carries it. A raw block is still in `data`. */
interface ReadBlock extends BlockRef {
  data?: Uint8Array;
  block?: DecodedBlock;
}

async function* decodeEach(
  chain: ChainSource,
  blocks: AsyncIterable<RawBlock>,
): AsyncIterable<ReadBlock> {
  for await (const { height, hash, data } of blocks) {
    yield { height, hash, block: await chain.compute(() => decodeBlock(data)) };
  }
}

function readBlocks(
  { chain, coins }: Source,
  form: keyof BlockForms,
  refs: BlockRef[],
  maxBytes: number,
): AsyncIterable<ReadBlock> {
  if (form === "prevouts") return coins.spendingBlocks(refs, maxBytes);
  const raw = chain.blocks(refs, maxBytes);
  return form === "raw" ? raw : decodeEach(chain, raw);
}

/** The `block` of an event, as an object to spread into it. */
function blockField(form: AnyForm, read: ReadBlock | undefined): object {
  return form === undefined ? {} : { block: read?.block ?? read?.data ?? null };
}

async function* blockEvents(
  watch: Watch,
  options: FollowOptions<AnyForm>,
): AsyncIterable<BlockEvent> {
  const { source } = watch;
  const { blocks: form, maxBytes = DEFAULT_MAX_BYTES } = options;
  const cursor = checkWalkOptions(options);
  checkInteger("maxBytes", Math.min(maxBytes, 2 ** 30), 1);
  if (!FORMS.includes(form)) {
    throw new ConfigError('blocks must be "raw", "decoded" or "prevouts"');
  }
  if (form === "prevouts") await source.coins.checkSpendingBlocks();
  const steps = await walk<ReadBlock, ReadBlock | undefined>(watch, {
    from: cursor?.block ?? options.from,
    until: options.until,
    network: options.network,
    onProgress: options.onProgress,
    confirmations: options.confirmations,
    allowPruned: options.allowPruned,
    read: (refs) => form === undefined ? refs : readBlocks(source, form, refs, maxBytes),
    async readStale(ref): Promise<ReadBlock | undefined> {
      const block = form && await onlyBlockOf(readBlocks(source, form, [ref], maxBytes));
      return block instanceof Error ? undefined : block;
    },
  });
  for await (const step of steps) {
    if (step.type === "connected") {
      const { height, hash } = step.block;
      yield { type: step.type, height, hash, cursor: hash, ...blockField(form, step.block) };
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
 *
 * @example Read each block, and resume after a restart
 * ```ts needs-node
 * import { connect, followChain } from "@btc-toolkit/btc";
 *
 * await using node = await connect();
 * const from = localStorage.getItem("cursor") ?? 0;
 * for await (const event of followChain(node, { from, blocks: "decoded" })) {
 *   console.log(event.type, event.height, event.block?.transactions.length);
 *   localStorage.setItem("cursor", event.cursor);
 * }
 * ```
 */
export function followChain<Form extends keyof BlockForms | undefined = undefined>(
  node: Watchable,
  options: FollowOptions<Form> = {},
): Stream<BlockEvent<Form>> {
  const stream = openStream(node, options, NAMES, (watch) => blockEvents(watch, options));
  return stream as Stream<BlockEvent<Form>>;
}
