// What the stand-in knows of its node during one run. All of it comes over JSON-RPC.

import { RpcError } from "../../../mod.ts";
import type { RegtestNode } from "../../../lib/testing/mod.ts";

/** Is thrown where the real Chain node would abort. */
export class Crash extends Error {}

/** A block that the node knows, if only by its header. */
export interface IndexEntry {
  hash: string;
  height: number;
  time: number;
  maxTime: number;
  medianTime: number;
  parent: IndexEntry | undefined;
}

interface Header {
  hash: string;
  height: number;
  time: number;
  mediantime: number;
  previousblockhash?: string;
}

/** A change just before a wait begins is noticed this late. So is one in the mempool. */
const LOOK_MS = 50;
const NOT_FOUND = -5;
const NOT_AVAILABLE = -1;

export function ancestorOf(block: IndexEntry | undefined, height: number) {
  while (block && block.height > height) block = block.parent;
  return block?.height === height ? block : undefined;
}

export function forkOf(first: IndexEntry, second: IndexEntry) {
  const height = Math.min(first.height, second.height);
  let left = ancestorOf(first, height)!;
  let right = ancestorOf(second, height)!;
  while (left !== right) {
    left = left.parent!;
    right = right.parent!;
  }
  return left;
}

export class Backend {
  readonly #client: RegtestNode["client"];
  readonly #index = new Map<string, IndexEntry>();
  #active: IndexEntry[] = [];
  #looking: Promise<unknown> | undefined;

  constructor(client: RegtestNode["client"]) {
    this.#client = client;
  }

  // deno-lint-ignore no-explicit-any -- each caller reads a few fields of Core's reply.
  call(method: string, ...params: unknown[]): Promise<any> {
    return this.#client.call(method, params);
  }

  /** Gives `undefined` where the node says that it lacks the block or the transaction. */
  async lookUp(method: string, ...params: unknown[]) {
    try {
      return await this.call(method, ...params);
    } catch (error) {
      if (error instanceof RpcError && [NOT_FOUND, NOT_AVAILABLE].includes(error.code)) return;
      throw error;
    }
  }

  /** The block `hash`, linked to all its ancestors. */
  async entry(hash: string): Promise<IndexEntry | undefined> {
    const missing: Header[] = [];
    let next: string | undefined = hash;
    while (next !== undefined && !this.#index.has(next)) {
      const header: Header | undefined = await this.lookUp("getblockheader", next);
      if (header === undefined) return undefined;
      missing.push(header);
      next = header.previousblockhash;
    }
    for (const { hash, height, time, mediantime, previousblockhash } of missing.reverse()) {
      if (this.#index.has(hash)) continue;
      const parent = this.#index.get(previousblockhash ?? "");
      const maxTime = Math.max(time, parent?.maxTime ?? 0);
      this.#index.set(hash, { hash, height, time, maxTime, medianTime: mediantime, parent });
    }
    return this.#index.get(hash);
  }

  async tip(): Promise<IndexEntry> {
    return (await this.entry(await this.call("getbestblockhash")))!;
  }

  /** The active chain by height, as of one moment. */
  async activeChain(): Promise<readonly IndexEntry[]> {
    const tip = await this.tip();
    if (this.#active.at(-1) === tip) return this.#active;
    const blocks = [];
    for (let block: IndexEntry | undefined = tip; block; block = block.parent) blocks.push(block);
    this.#active = blocks.reverse();
    return this.#active;
  }

  /** The lowest height from which the active chain has all its blocks. */
  async firstStored(): Promise<number> {
    return (await this.call("getblockchaininfo")).pruneheight ?? 0;
  }

  /** Settles when it is time to look at the node again. All who wait share one request. */
  nextLook(): Promise<unknown> {
    this.#looking ??= this.call("waitfornewblock", LOOK_MS).finally(() => {
      this.#looking = undefined;
    });
    return this.#looking;
  }
}
