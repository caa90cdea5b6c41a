import type { BlockRef } from "../../bitcoin/references.ts";
import type { ScriptSet } from "../../bitcoin/script_set.ts";
import type { RpcCaller } from "../rpc/caller.ts";
import { getHeader } from "../rpc/calls.ts";
import type { BlockMovements } from "../source.ts";

/** One way to learn what blocks do to a set of scripts. Every route gives the same movements. */
export interface MovementRoute {
  /** Yields the blocks in order, and ends early at the first for which it is of no use. */
  read(refs: readonly BlockRef[], scripts: ScriptSet): AsyncIterable<BlockMovements>;
}

/** Blocks that share a request. */
export interface BlockGroup {
  readonly refs: BlockRef[];
  transactions: number;
}

/** A block whose size the node does not tell is taken to be a full one. */
const USUAL_TRANSACTIONS = 4000;

/** Puts neighbours together as long as they stay within the limits. */
export async function groupBySize(
  caller: RpcCaller,
  refs: readonly BlockRef[],
  limits: { blocks: number; transactions: number },
): Promise<BlockGroup[]> {
  const headers = await caller.all(refs.map(({ hash }) => getHeader(hash)));
  const groups: BlockGroup[] = [];
  for (const [index, ref] of refs.entries()) {
    const transactions = headers[index]?.transactionCount || USUAL_TRANSACTIONS;
    const last = groups.at(-1);
    const fits = last !== undefined && last.refs.length < limits.blocks &&
      last.transactions + transactions <= limits.transactions;
    if (fits) {
      last.refs.push(ref);
      last.transactions += transactions;
    } else {
      groups.push({ refs: [ref], transactions });
    }
  }
  return groups;
}

/** Yields what `fetch` gives for each item, with the request for the next one under way. */
export async function* oneAhead<Item, Result>(
  items: readonly Item[],
  fetch: (item: Item) => Promise<Result>,
): AsyncIterable<Result> {
  let next: Promise<Result> | undefined;
  for (const [index, item] of items.entries()) {
    const current = next ?? fetch(item);
    next = index + 1 < items.length ? fetch(items[index + 1]) : undefined;
    // A failure is thrown when its turn comes, or never if the consumer has left by then.
    next?.catch(() => {});
    yield await current;
  }
}
