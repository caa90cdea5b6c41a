// Finds the block from which a walk starts.

import type { Network } from "../bitcoin/address.ts";
import { isForeignHash } from "../bitcoin/networks.ts";
import type { BlockRef } from "../bitcoin/references.ts";
import { ConfigError, PrunedError } from "../common/errors.ts";
import { BehindError } from "../sources/failures.ts";
import { type ChainSource, ORIGIN } from "../sources/source.ts";
import { fetchBlock } from "./fetch_block.ts";
import type { TipTracker } from "./tip_tracker.ts";
import type { Watch } from "./watch.ts";

/** So many blocks below the start are noted, in case the next node has never heard of them. */
const ANCESTORS = 24;

/** The node's network, which must be the `expected` one if both are known. */
export async function checkNetwork(
  chain: ChainSource,
  expected: Network | undefined,
): Promise<Network | undefined> {
  const network = await chain.network();
  if (expected === undefined || network === undefined || network === expected) return network;
  throw new ConfigError(
    `The cursor is of another network: it is from ${JSON.stringify(expected)}, ` +
      `and the node is on ${JSON.stringify(network)}`,
  );
}

async function findByHash(
  chain: ChainSource,
  hash: string,
  network: Network | undefined,
): Promise<BlockRef | BehindError> {
  const block = await chain.find(hash);
  if (block !== null) return { height: block.height, hash };
  if (network !== undefined && isForeignHash(hash, network)) {
    throw new ConfigError(
      `The node does not know the block ${hash}: it is of another network than ${network}`,
    );
  }
  return new BehindError(`The node has not heard of the block ${hash}, at which the stream starts`);
}

async function findByHeight(
  chain: ChainSource,
  height: number,
  tip: BlockRef,
): Promise<BlockRef | BehindError> {
  const hash = height === tip.height ? tip.hash : await chain.hashAt(height);
  if (hash !== null) return { height, hash };
  const isOutOfReach = height > tip.height && (await chain.headerHeight() ?? -1) <= tip.height;
  if (isOutOfReach) {
    throw new ConfigError(`Cannot start from height ${height}: the tip is at ${tip.height}`);
  }
  return new BehindError(
    `The node has not reached height ${height}, at which the stream starts`,
    height,
  );
}

/** Where a walk is to start. */
export interface StartQuery {
  /** A block's hash or height. Without it, the start is `depth` blocks below the tip. */
  from: string | number | undefined;
  depth: number;
  network: Network | undefined;
}

/** Gives the block that `query` names, and waits for a node that does not have it yet. */
export async function findStart(
  watch: Watch,
  tips: TipTracker,
  { from, depth, network }: StartQuery,
): Promise<BlockRef> {
  if (from === ORIGIN.height || from === ORIGIN.hash) return ORIGIN;
  const { chain } = watch.source;
  while (true) {
    const found = typeof from === "string"
      ? await findByHash(chain, from, network)
      : await findByHeight(chain, from ?? Math.max(0, tips.tip.height - depth), tips.tip);
    if (!(found instanceof BehindError)) return found;
    await watch.lag("blocks", found, tips.tip.height);
    await tips.refresh();
  }
}

/** Refuses a start whose next block is pruned. What the node says of its pruning is only a hint. */
export async function checkNotPruned(chain: ChainSource, start: { height: number }): Promise<void> {
  const height = start.height + 1;
  const pruneHeight = await chain.pruneHeight();
  const hash = height < pruneHeight ? await chain.hashAt(height) : null;
  if (hash === null) return;
  const cause = await fetchBlock(chain, { height, hash });
  if (!(cause instanceof PrunedError)) return;
  throw new PrunedError(
    `Cannot start from height ${start.height}: the node has pruned the blocks below ${pruneHeight}`,
    height,
    { cause },
  );
}

/** The last blocks up to `start`, oldest first. It is `start` alone if that is not active. */
export async function pathTo(chain: ChainSource, start: BlockRef): Promise<BlockRef[]> {
  const height = Math.max(0, start.height - ANCESTORS);
  const hash = height < start.height ? await chain.hashAt(height) : null;
  if (hash === null) return [start];
  const oldest = { height, hash };
  const later = await chain.after(oldest, start.height - height);
  return later.at(-1)?.hash === start.hash ? [oldest, ...later] : [start];
}
