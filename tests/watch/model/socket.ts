// Mining and Chain of a model node, as the IPC client gives them.

import { type BlockRef, type Outpoint, UnsupportedError } from "../../../mod.ts";
import type { ModelNode } from "./node.ts";
import { holds, keyOf, type ModelBlock, transactionsUpTo, unspentOf, type World } from "./world.ts";

type Options = { signal?: AbortSignal };

/** One connection. `reach` is passed before each answer, and may fail or stall. */
export interface Link {
  node: ModelNode;
  reach(signal: AbortSignal | undefined): Promise<void>;
  untilTipLeaves(hash: string, ms: number, signal: AbortSignal | undefined): Promise<void>;
}

const refOf = (block: ModelBlock | undefined) =>
  block === undefined ? null : { height: block.height, hash: block.hash };

export function servicesOf(world: World, link: Link, features: { chain: boolean; rpc: boolean }) {
  const { node } = link;
  const find = (hash: string) => [...node.known].find((block) => block.hash === hash);
  const mempool = () => node.isLoaded ? node.mempool : [];
  const ask = async <T>({ signal }: Options, read: () => T) => {
    await link.reach(signal);
    return read();
  };
  const mining = {
    getTip: (options: Options) => ask(options, () => refOf(node.tip)),
    isInitialBlockDownload: (options: Options) => ask(options, () => node.isInitialDownload),
    async waitTipChanged(hash: string, options: Options & { timeout: number }) {
      await link.untilTipLeaves(hash, options.timeout, options.signal);
      return await mining.getTip(options);
    },
  };
  const chain = {
    havePruned: (options: Options) => ask(options, () => false),
    getBlockHash: (height: number, options: Options) =>
      ask(options, () => node.tip.chain[height]?.hash ?? null),
    findBlock: (hash: string, _: unknown, options: Options) =>
      ask(options, () => {
        const block = find(hash);
        const locator = block?.chain.map((each) => each.hash).reverse();
        return block ? { ...refOf(block), locator } : null;
      }),
    findAncestorByHeight: (hash: string, height: number, _: unknown, options: Options) =>
      ask(options, () => refOf(find(hash)?.chain[height])),
    findCommonAncestor: (one: string, other: string, _: unknown, options: Options) =>
      ask(options, () =>
        refOf(
          find(one)?.chain.findLast((each) => {
            const top = find(other);
            return top && holds(top, each);
          }),
        )),
    hasBlocks: (hash: string, lowest: number, options: Options) =>
      ask(options, () => find(hash)?.chain.slice(lowest).every((each) => node.stored.has(each))),
    findBlocksAfter: (hash: string, count: number, options: Options) =>
      ask(options, () => {
        const block = find(hash);
        if (!block || !holds(node.tip, block)) return [];
        return node.tip.chain.slice(block.height + 1, block.height + 1 + count).map(refOf);
      }),
    async *readBlocks(refs: BlockRef[], options: Options) {
      for (const [index, ref] of refs.entries()) {
        if (index % 4 === 0) await link.reach(options.signal);
        const block = world.blocks.get(ref.hash)!;
        if (!node.stored.has(block)) throw new UnsupportedError("The node lacks the block");
        yield { ...ref, data: block.data };
      }
    },
    isInMempool: (txid: string, options: Options) =>
      ask(options, () => mempool().some((each) => each.txid === txid)),
    requestMempoolTransactions: (options: Options) => ask(options, mempool),
    findCoins: (outpoints: Outpoint[], options: Options) =>
      ask(options, () => {
        const unspent = unspentOf(transactionsUpTo(node.tip));
        const heightOf = (txid: string) =>
          node.tip.chain.findIndex((block) => block.transactions.some((one) => one.txid === txid));
        return outpoints.map((each) =>
          unspent.has(keyOf(each)) ? { height: heightOf(each.txid) } : null
        );
      }),
  };
  return { features, mining, chain };
}
