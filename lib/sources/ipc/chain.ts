import type { Network } from "../../bitcoin/address.ts";
import { networkOfGenesis } from "../../bitcoin/networks.ts";
import type { BlockRef, RawBlock } from "../../bitcoin/references.ts";
import { sleep } from "../../common/async.ts";
import type { Services } from "../../ipc/rpc/services.ts";
import { REST_MS } from "../rpc/block_status.ts";
import { SharedWaits } from "../shared_wait.ts";
import { type BlockStatus, type ChainSource, type LinkedBlock, ORIGIN } from "../source.ts";
import { lastPrunedHeight, readChainBlocks } from "./blocks.ts";
import type { IpcCaller } from "./caller.ts";

const REMEMBERED_TIPS = 32;

const sharedWaits = new SharedWaits<BlockRef>();

/** The tip by Mining, blocks by Chain if the node has it, and the rest by JSON-RPC. */
export class IpcChainSource implements ChainSource {
  readonly #caller: IpcCaller;
  readonly #rpc: ChainSource;
  /** The last tips that were seen on one connection, and so in one run of one node. */
  #seen: { services?: Services; tips: BlockRef[] } = { tips: [] };

  constructor(caller: IpcCaller, rpc: ChainSource) {
    this.#caller = caller;
    this.#rpc = rpc;
  }

  tip(): Promise<BlockRef> {
    return this.#caller.context.persist({ label: "Mining.getTip" }, (signal) => {
      return this.#getTip(signal);
    });
  }

  waitForTip(known: BlockRef, ms: number): Promise<BlockRef> {
    let isFirstTry = true;
    return this.#caller.context.persist({ label: "Mining.waitTipChanged" }, (signal) => {
      // After a failure comes a quick question, so that the user hears of the recovery at once.
      if (!isFirstTry) return this.#getTip(signal);
      isFirstTry = false;
      return this.#wait(known, ms, signal);
    });
  }

  async headerHeight(): Promise<number | undefined> {
    return await this.#caller.hasJsonRpc() ? await this.#rpc.headerHeight() : undefined;
  }

  async network(): Promise<Network | undefined> {
    if (!await this.#caller.hasChain()) return await this.#rpc.network();
    return networkOfGenesis(await this.hashAt(0));
  }

  async pruneHeight(): Promise<number> {
    if (!await this.#caller.hasChain()) return await this.#rpc.pruneHeight();
    return await lastPrunedHeight(this.#caller) + 1;
  }

  async hashAt(height: number): Promise<string | null> {
    if (!await this.#caller.hasChain()) return await this.#rpc.hashAt(height);
    return await this.#caller.callShared(
      { label: "Chain.getBlockHash" },
      [height],
      ({ chain }, [height], options) => chain.getBlockHash(height, options),
    );
  }

  async find(hash: string): Promise<LinkedBlock | null> {
    if (!await this.#caller.hasChain()) return await this.#rpc.find(hash);
    const block = await this.#caller.call(
      { label: "Chain.findBlock" },
      [hash],
      ({ chain }, [hash], options) => chain.findBlock(hash, ["locator"], options),
    );
    return block && { height: block.height, hash, previousHash: block.locator[1] ?? ORIGIN.hash };
  }

  async after(parent: BlockRef, count: number): Promise<BlockRef[]> {
    if (!await this.#caller.hasChain()) return await this.#rpc.after(parent, count);
    if (parent.height >= 0) {
      return await this.#caller.callShared(
        { label: "Chain.findBlocksAfter" },
        [parent.hash, count],
        ({ chain }, [hash, count], options) => chain.findBlocksAfter(hash, count, options),
      );
    }
    const hash = await this.hashAt(0);
    if (hash === null) return [];
    const genesis = { height: 0, hash };
    return [genesis, ...await this.after(genesis, count - 1)];
  }

  async *blocks(refs: readonly BlockRef[], maxBytes: number): AsyncIterable<RawBlock> {
    if (await this.#caller.hasChain()) yield* readChainBlocks(this.#caller, refs, maxBytes);
    else yield* this.#rpc.blocks(refs, maxBytes);
  }

  compute<T>(task: () => T): T | Promise<T> {
    return this.#rpc.compute(task);
  }

  async statusOf(block: BlockRef): Promise<BlockStatus> {
    const tip = await this.tip();
    const earlierTips = this.#seen.tips;
    if (await this.#holds(tip, block)) return { tip, verdict: "active" };

    // A node that keeps running never falls behind itself: it leaves a block only by choice.
    const canTell = tip.height <= block.height || await this.#caller.hasChain();
    for (const earlier of canTell ? earlierTips : []) {
      if (await this.#holds(earlier, block)) return { tip, verdict: "passed over" };
    }
    if (await this.#caller.hasJsonRpc()) return await this.#rpc.statusOf(block);
    if (!await this.#caller.hasChain()) return { tip, verdict: "unknown" };
    return { tip, verdict: await this.#verdictAtRest(block, tip) };
  }

  /** Whether the chain up to `top` is known to hold `block`. */
  async #holds(top: BlockRef, block: BlockRef): Promise<boolean> {
    if (top.height <= block.height) return top.hash === block.hash;
    if (!await this.#caller.hasChain()) return false;
    const ancestor = await this.#caller.call(
      { label: "Chain.findAncestorByHeight" },
      [top.hash, block.height],
      ({ chain }, [hash, height], options) => chain.findAncestorByHeight(hash, height, [], options),
    );
    return ancestor?.hash === block.hash;
  }

  /**
   * Chain shows neither the best header nor which blocks are invalid. But a node that has a whole
   * branch on disk, and rests on another, has decided against it.
   */
  async #verdictAtRest(block: BlockRef, tip: BlockRef): Promise<BlockStatus["verdict"]> {
    const fork = await this.#caller.call(
      { label: "Chain.findCommonAncestor" },
      [block.hash, tip.hash],
      ({ chain }, [one, other], options) => chain.findCommonAncestor(one, other, [], options),
    );
    const hasBranch = fork !== null && await this.#caller.call(
      { label: "Chain.hasBlocks" },
      [block.hash, fork.height + 1],
      ({ chain }, [hash, lowest], options) => chain.hasBlocks(hash, lowest, options),
    );
    if (!hasBranch && tip.height <= block.height) return "unknown";
    const isInitialDownload = await this.#caller.call(
      { label: "Mining.isInitialBlockDownload" },
      [],
      ({ mining }, _, options) => mining.isInitialBlockDownload(options),
    );
    if (isInitialDownload || fork?.hash === block.hash) return "syncing";
    const { services } = this.#seen;
    await sleep(REST_MS, this.#caller.context.signal);
    const later = await this.tip();
    if (later.hash !== tip.hash || this.#seen.services !== services) return "syncing";
    return hasBranch ? "passed over" : "unknown";
  }

  async #getTip(signal: AbortSignal): Promise<BlockRef> {
    const { work, context } = this.#caller;
    const send = async (): Promise<{ tip: BlockRef; services: Services | undefined }> => {
      let services: Services | undefined;
      const tip = await this.#caller.callOnce("Mining.getTip", [], signal, (used, _, options) => {
        services = used;
        return used.mining.getTip(options);
      });
      return { tip, services };
    };
    const { tip, services } = await work.ask(context, () => "Mining.getTip", signal, send);
    if (services !== undefined) this.#remember(services, tip);
    return { ...tip };
  }

  async #wait(known: BlockRef, ms: number, signal: AbortSignal): Promise<BlockRef> {
    const services = await this.#caller.connect(signal);
    // The wait may outlive this stream, so it goes through the root, which has no signal.
    const { root } = this.#caller.client;
    const start = (shared: AbortSignal): Promise<BlockRef> =>
      root.with({ signal: shared }).callWith(
        "Mining.waitTipChanged",
        [known.hash, ms] as const,
        ([hash, timeout], signal) => services.mining.waitTipChanged(hash, { signal, timeout }),
      );
    const tip = await sharedWaits.join(services, `${known.hash} ${ms}`, signal, start);
    this.#remember(services, tip);
    return tip;
  }

  #remember(services: Services, tip: BlockRef): void {
    const earlier = this.#seen.services === services ? this.#seen.tips : [];
    if (earlier[0]?.hash === tip.hash) return;
    this.#seen = { services, tips: [tip, ...earlier].slice(0, REMEMBERED_TIPS) };
  }
}
