// What a node thinks of a block, from JSON-RPC.
//
// A block that is not on the active chain may have lost, or the node may just not have come to it:
// after `-reindex-chainstate` it knows every block and has connected none. The two differ in that
// a node which has finished has no valid header that is better than its tip.

import type { BlockRef } from "../../bitcoin/references.ts";
import { sleep } from "../../common/async.ts";
import type { BlockStatus } from "../source.ts";
import type { RpcCaller } from "./caller.ts";
import {
  type Branch,
  type ChainInfo,
  getBranches,
  getChainInfo,
  getHeader,
  type HeaderInfo,
  optional,
} from "./calls.ts";

/** Where a node does not tell its best header, it has finished if its tip rests for so long. */
export const REST_MS = 1000;

const isInvalid = (branch: Branch): boolean => branch.status === "invalid";

/** Gives the verdicts of one stream's node. */
export class BlockStatusReader {
  readonly #caller: RpcCaller;
  readonly #complete: (info: ChainInfo | undefined) => Promise<ChainInfo>;

  /** `complete` checks an answer to `getblockchaininfo`, or makes up for the lack of one. */
  constructor(caller: RpcCaller, complete: (info: ChainInfo | undefined) => Promise<ChainInfo>) {
    this.#caller = caller;
    this.#complete = complete;
  }

  async read(block: BlockRef): Promise<BlockStatus> {
    const [header, answer] = await this.#caller.together([
      optional(getHeader(block.hash)),
      optional(getChainInfo),
    ]);
    const info = await this.#complete(answer);
    return { tip: info.tip, verdict: await this.#verdict(block, header ?? null, info) };
  }

  async #verdict(
    block: BlockRef,
    header: HeaderInfo | null,
    info: ChainInfo,
  ): Promise<BlockStatus["verdict"]> {
    const { tip } = info;
    if (header?.isActive || tip.hash === block.hash) return "active";
    const hasBetterHeader = (tip.headers ?? -1) > tip.height;
    if (hasBetterHeader && tip.height < block.height) return "syncing";
    if (header === null && tip.height <= block.height) return "unknown";
    if (tip.headers === undefined && !await this.#isAtRest(info)) return "syncing";

    // This call walks the node's whole index of blocks, so it comes after the cheap cases.
    const branches = await this.#caller.one(optional(getBranches));
    if (branches === undefined) {
      if (hasBetterHeader) return "syncing";
      return header === null ? "unknown" : "passed over";
    }
    if (await this.#mayStillSwitch(block, info, branches)) return "syncing";
    const holders = branches.filter((branch) => {
      const reachesBlock = branch.height > block.height || branch.hash === block.hash;
      return branch.forkHeight < block.height && reachesBlock;
    });
    if (header === null || holders.length === 0) return "unknown";
    return holders.every(isInvalid) ? "invalid" : "passed over";
  }

  /** Whether the node may yet move to a branch that leaves its active chain below `block`. */
  async #mayStillSwitch(block: BlockRef, info: ChainInfo, branches: Branch[]): Promise<boolean> {
    const { tip } = info;
    const active = branches.find(({ status }) => status === "active");
    if (active?.hash !== tip.hash) return true;

    const higher = branches.filter((branch) => !isInvalid(branch) && branch.height > tip.height);
    for (const branch of higher) {
      if (branch.forkHeight < block.height && await this.#hasMoreWork(branch, info)) return true;
    }
    // The best header may lie inside a branch whose top is invalid, and then it is not listed.
    const hasBetterHeader = (tip.headers ?? -1) > tip.height;
    return hasBetterHeader && !higher.some(({ height }) => height === tip.headers);
  }

  /** A higher branch has more work, unless its blocks are easier, as they can be on a testnet. */
  async #hasMoreWork(branch: Branch, info: ChainInfo): Promise<boolean> {
    const header = await this.#caller.one(optional(getHeader(branch.hash)));
    if (header?.work === undefined || info.work === undefined) return true;
    return header.work > info.work;
  }

  async #isAtRest(before: ChainInfo): Promise<boolean> {
    if (before.isInitialDownload) return false;
    await sleep(REST_MS, this.#caller.context.signal);
    const after = await this.#complete(await this.#caller.one(optional(getChainInfo)));
    return after.tip.hash === before.tip.hash;
  }
}
