import type { Network } from "../../bitcoin/address.ts";
import { NETWORK_NAMES, networkOfGenesis } from "../../bitcoin/networks.ts";
import type { BlockRef, RawBlock } from "../../bitcoin/references.ts";
import { ProtocolError } from "../../common/errors.ts";
import type { BlockStatus, ChainSource, LinkedBlock, NodeTip } from "../source.ts";
import { BlockStatusReader } from "./block_status.ts";
import type { RpcCaller } from "./caller.ts";
import {
  type ChainInfo,
  getBestHash,
  getChainInfo,
  getHashAt,
  getHeader,
  getParentHash,
  optional,
} from "./calls.ts";
import { RawBlockReader } from "./raw_blocks.ts";
import { TipWaits } from "./waits.ts";

/** Tips and blocks over JSON-RPC. */
export class RpcChainSource implements ChainSource {
  readonly #caller: RpcCaller;
  readonly #waits: TipWaits;
  readonly #blockStatuses: BlockStatusReader;
  readonly #blocks: RawBlockReader;
  #lastInfo: ChainInfo | undefined;

  constructor(caller: RpcCaller) {
    this.#caller = caller;
    this.#waits = new TipWaits(caller);
    this.#blocks = new RawBlockReader(caller);
    this.#blockStatuses = new BlockStatusReader(caller, (info) => this.#complete(info));
  }

  async tip(): Promise<NodeTip> {
    return (await this.#readInfo()).tip;
  }

  async waitForTip(known: BlockRef, ms: number): Promise<NodeTip> {
    return await this.#waits.wait(known, ms) ?? await this.tip();
  }

  async headerHeight(): Promise<number | undefined> {
    return (await this.tip()).headers;
  }

  async network(): Promise<Network | undefined> {
    if (this.#lastInfo === undefined) await this.#readInfo();
    const { chainName } = this.#caller;
    if (chainName !== undefined) return NETWORK_NAMES.find((name) => name === chainName);
    return networkOfGenesis(await this.#caller.one(optional(getHashAt(0))) ?? null);
  }

  async pruneHeight(): Promise<number> {
    return (this.#lastInfo ?? await this.#readInfo()).pruneHeight;
  }

  async hashAt(height: number): Promise<string | null> {
    const [hash] = await this.#caller.allWithSecondTry([getHashAt(height)]);
    return hash;
  }

  async find(hash: string): Promise<LinkedBlock | null> {
    const [header] = await this.#caller.allWithSecondTry([getHeader(hash)]);
    return header && { height: header.height, hash, previousHash: header.previousHash };
  }

  statusOf(block: BlockRef): Promise<BlockStatus> {
    return this.#blockStatuses.read(block);
  }

  async after(parent: BlockRef, count: number): Promise<BlockRef[]> {
    const first = parent.height + 1;
    const calls = Array.from({ length: count }, (_, index) => getHashAt(first + index));
    const answers = await this.#caller.allWithSecondTry(calls);
    const gap = answers.indexOf(null);
    const hashes = (gap < 0 ? answers : answers.slice(0, gap)) as string[];

    // Each hash was right at its own moment. Only the headers show that they form one chain.
    const parents = await this.#caller.allWithSecondTry(hashes.map(getParentHash));
    const refs: BlockRef[] = [];
    for (const [index, hash] of hashes.entries()) {
      const previous = refs.at(-1) ?? parent;
      if (parents[index] !== previous.hash) break;
      refs.push({ height: first + index, hash });
    }
    return refs;
  }

  blocks(refs: readonly BlockRef[], maxBytes: number): AsyncIterable<RawBlock> {
    return this.#blocks.read(refs, maxBytes);
  }

  compute<T>(task: () => T): T | Promise<T> {
    return this.#caller.work.compute(this.#caller.context.signal, task);
  }

  async #readInfo(): Promise<ChainInfo> {
    return await this.#complete(await this.#caller.one(optional(getChainInfo)));
  }

  async #complete(answer: ChainInfo | undefined): Promise<ChainInfo> {
    const info = answer ?? await this.#infoFromHeader();
    this.#caller.checkChainName(info.chain);
    this.#lastInfo = info;
    return info;
  }

  /** Does without `getblockchaininfo`. */
  async #infoFromHeader(): Promise<ChainInfo> {
    const tip = await this.#caller.context.persist(
      { label: "getbestblockhash" },
      async (signal) => {
        const hash = await this.#caller.sendOnce(getBestHash, signal);
        const header = await this.#caller.sendOnce(getHeader(hash), signal);
        if (header === null) throw new ProtocolError(`The node has no header for its tip, ${hash}`);
        return { height: header.height, hash };
      },
    );
    return { tip, pruneHeight: 0 };
  }
}
