// The methods of Chain that are about blocks.

import type * as wire from "../../../lib/generated/ipc/chain.ts";
import { ancestorOf, type Backend, Crash, forkOf, type IndexEntry } from "./backend.ts";
import { fromHex, readHash, readLocator, writeHash, writeLocator } from "./encoding.ts";

/** The real node was seen to take a request that nests 50 deep, and to abort at 70. */
const MAX_NESTING = 50;
/** What the node sends for a block that it cannot read. */
const EMPTY_BLOCK = new Uint8Array(81);

function depthOf(wanted: wire.FoundBlockParam | null): number {
  return wanted ? 1 + depthOf(wanted.nextBlock) : 0;
}

export function blockMethods(node: Backend): wire.ChainServer {
  const entry = (hash: Uint8Array) => node.entry(readHash(hash));

  async function readData({ hash }: IndexEntry) {
    const hex = await node.lookUp("getblock", hash, 0);
    return hex === undefined ? undefined : fromHex(hex);
  }

  async function fill(
    block: IndexEntry | undefined,
    wanted: wire.FoundBlockParam | null,
    active: readonly IndexEntry[],
  ): Promise<wire.FoundBlockResultInit> {
    if (!block || !wanted) return { found: block !== undefined };
    const isActive = active[block.height] === block;
    const next = isActive ? active[block.height + 1] : undefined;
    const [nextBlock, data] = await Promise.all([
      wanted.nextBlock && fill(next, wanted.nextBlock, active),
      wanted.wantData ? readData(block).then((data) => data ?? EMPTY_BLOCK) : undefined,
    ]);
    return {
      found: true,
      hash: wanted.wantHash ? writeHash(block.hash) : undefined,
      height: wanted.wantHeight ? block.height : 0,
      time: wanted.wantTime ? block.time : 0,
      maxTime: wanted.wantMaxTime ? block.maxTime : 0,
      mtpTime: wanted.wantMtpTime ? block.medianTime : 0,
      inActiveChain: wanted.wantInActiveChain && isActive,
      locator: wanted.wantLocator ? writeLocator(block) : undefined,
      nextBlock,
      data,
    };
  }

  async function describe(block: IndexEntry | undefined, wanted: wire.FoundBlockParam | null) {
    const depth = depthOf(wanted);
    if (depth > MAX_NESTING) throw new Crash(`nextBlock was nested ${depth} deep`);
    return await fill(block, wanted, await node.activeChain());
  }

  return {
    async getHeight() {
      return { result: (await node.tip()).height, hasResult: true };
    },
    async getBlockHash({ height }) {
      const block = (await node.activeChain())[height];
      if (!block) throw new Crash(`the height ${height} is off the chain`);
      return { result: writeHash(block.hash) };
    },
    async haveBlockOnDisk({ height }) {
      const block = (await node.activeChain())[height];
      return { result: block !== undefined && await readData(block) !== undefined };
    },
    async findLocatorFork({ locator }) {
      const hashes = readLocator(locator);
      const active = await node.activeChain();
      const tip = active.at(-1)!;
      for (const hash of hashes) {
        const block = await node.entry(hash);
        if (!block) continue;
        const isOnOurBranch = active[block.height] === block ||
          ancestorOf(block, tip.height) === tip;
        if (isOnOurBranch) return { result: Math.min(block.height, tip.height), hasResult: true };
      }
      return { result: 0, hasResult: true };
    },
    async findBlock(params) {
      const block = await describe(await entry(params.hash), params.block);
      return { block, result: block.found };
    },
    async findFirstBlockWithTimeAndHeight({ minTime, minHeight, block: wanted }) {
      const active = await node.activeChain();
      const first = active.find(({ maxTime, height }) => maxTime >= minTime && height >= minHeight);
      const block = await describe(first, wanted);
      return { block, result: block.found };
    },
    async findAncestorByHeight(params) {
      const block = ancestorOf(await entry(params.blockHash), params.ancestorHeight);
      const ancestor = await describe(block, params.ancestor);
      return { ancestor, result: ancestor.found };
    },
    async findAncestorByHash(params) {
      const block = await entry(params.blockHash);
      const candidate = await entry(params.ancestorHash);
      // The real node checks the descent only if it knows both blocks.
      const isRefuted = block && candidate && ancestorOf(block, candidate.height) !== candidate;
      const ancestor = await describe(isRefuted ? undefined : candidate, params.ancestor);
      return { ancestor, result: ancestor.found };
    },
    async findCommonAncestor(params) {
      const first = await entry(params.blockHash1);
      const second = await entry(params.blockHash2);
      const ancestor = await describe(first && second && forkOf(first, second), params.ancestor);
      return {
        ancestor,
        block1: await describe(first, params.block1),
        block2: await describe(second, params.block2),
        result: ancestor.found,
      };
    },
    async hasBlocks({ blockHash, minHeight }) {
      const active = await node.activeChain();
      let block = await entry(blockHash);
      while (block && active[block.height] !== block) {
        if (await readData(block) === undefined) return { result: false };
        if (block.height <= minHeight) return { result: true };
        block = block.parent;
      }
      if (!block) return { result: false };
      return { result: Math.min(block.height, minHeight) >= await node.firstStored() };
    },
    async havePruned() {
      return { result: await node.firstStored() > 0 };
    },
    async getPruneHeight() {
      const first = await node.firstStored();
      return first > 0 ? { result: first - 1, hasResult: true } : {};
    },
    async guessVerificationProgress({ blockHash }) {
      const block = await entry(blockHash);
      if (!block) return { result: 0 };
      const upToBlock = await node.call("getchaintxstats", 0, block.hash);
      const upToTip = await node.call("getchaintxstats", 0);
      return { result: upToBlock.txcount / upToTip.txcount };
    },
    async isInitialBlockDownload() {
      return { result: (await node.call("getblockchaininfo")).initialblockdownload };
    },
  };
}
