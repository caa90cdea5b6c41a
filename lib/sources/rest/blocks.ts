// Blocks and the outputs that they spend, over REST.

import { prefetch } from "../../bitcoin/prefetch.ts";
import type { BlockRef, RawBlock } from "../../bitcoin/references.ts";
import { ProtocolError } from "../../common/errors.ts";
import { QUICK_PATIENCE_MS, WORK_PATIENCE_MS } from "../../rpc/sender.ts";
import type { RpcCaller } from "../rpc/caller.ts";
import { rawBlockKey } from "../shared/facts.ts";
import { checkBlock, proveBlock } from "./check.ts";
import { canUseRest, getOverRest, type RestAnswer, type RestResource } from "./get.ts";

const BLOCKS_AT_ONCE = 3;

/** A block as it was fetched. If REST did not give it, it has no `spent` and no bytes. */
interface FetchedBlock extends RawBlock {
  spent?: Uint8Array;
}

/** The REST requests of one stream. Each gives `undefined` where another route has to serve. */
export class RestBlocks {
  readonly #caller: RpcCaller;
  readonly #isForProxy: boolean;

  /**
   * It serves either a node that answers for itself, or one behind a `proxy`. Of a proxy's answers
   * only the txids and what they cover are proved, and neither witnesses nor spent outputs.
   */
  constructor(caller: RpcCaller, from: "node" | "proxy" = "node") {
    this.#caller = caller;
    this.#isForProxy = from === "proxy";
  }

  get mayHaveBlocks(): boolean {
    const { client, work: { shortcuts } } = this.#caller;
    return canUseRest(client) && shortcuts.isProxied === this.#isForProxy &&
      shortcuts.isOpen("REST.block");
  }

  get mayHaveSpentOutputs(): boolean {
    return this.mayHaveBlocks && this.#caller.work.shortcuts.isOpen("REST.spenttxouts");
  }

  /** The bytes of a block. Unless they are `isShared` with other streams, they are the caller's. */
  async block({ hash }: BlockRef, isShared: boolean): Promise<Uint8Array | undefined> {
    return this.mayHaveBlocks ? await this.#get("block", hash, isShared) : undefined;
  }

  /**
   * Yields what `read` makes of each block and its `spenttxouts`, and ends early at the first block
   * that REST does not give. The bytes are shared with other streams, and must not be changed.
   * `read` has to refuse spent outputs that do not fit the block, with a `ProtocolError`.
   */
  async *readSpending<T>(
    refs: readonly BlockRef[],
    maxBytes: number,
    read: (block: RawBlock, spent: Uint8Array) => T,
  ): AsyncIterable<T> {
    if (!this.mayHaveSpentOutputs) return;
    const limits = { bytes: maxBytes, requests: BLOCKS_AT_ONCE, group: 1 };
    const fetch = async ([ref]: BlockRef[]): Promise<FetchedBlock[]> => [await this.#fetch(ref)];
    for await (const { spent, ...block } of prefetch(refs, fetch, limits)) {
      const result = spent && await this.#readChecked(block, () => read(block, spent));
      if (result === undefined) return;
      yield result;
    }
  }

  /** Drops the spent outputs that came for a block, and does without such answers for a while. */
  reject(hash: string): void {
    const { facts, shortcuts } = this.#caller.work;
    facts.forget(this.#keyOf("spenttxouts", hash));
    shortcuts.setAside("REST.spenttxouts");
  }

  async #fetch({ height, hash }: BlockRef): Promise<FetchedBlock> {
    // These come first, as a node that lacks them would have sent the block for nothing.
    const spent = await this.#get("spenttxouts", hash, true);
    const data = spent && await this.#get("block", hash, true);
    return data ? { height, hash, data, spent } : { height, hash, data: new Uint8Array() };
  }

  async #readChecked<T>({ hash }: BlockRef, task: () => T): Promise<T | undefined> {
    const { work, context } = this.#caller;
    try {
      return await work.compute(context.signal, task);
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      this.reject(hash);
      return undefined;
    }
  }

  /** What a proxy gave is kept apart, so that no other route takes it for the node's. */
  #keyOf(resource: RestResource, hash: string): string {
    if (this.#isForProxy) return `proxied ${resource} ${hash}`;
    return resource === "block" ? rawBlockKey(hash) : `${resource} ${hash}`;
  }

  async #get(
    resource: RestResource,
    hash: string,
    isShared: boolean,
  ): Promise<Uint8Array | undefined> {
    const { work } = this.#caller;
    const info = { label: `REST.${resource}`, isLarge: true } as const;
    const bytes = await work.shortcuts.try(this.#caller, info, async (signal) => {
      if (!isShared) return await this.#getOnce(resource, hash, signal);
      const [shared] = await work.facts.getAll<Uint8Array | null>({
        keys: [this.#keyOf(resource, hash)],
        way: "REST",
        fetch: () => Promise.allSettled([this.#getOnce(resource, hash, signal)]),
        sizeOf: (value) => value?.buffer.byteLength,
      }, signal);
      return shared;
    });
    return bytes ?? undefined;
  }

  async #getOnce(
    resource: RestResource,
    hash: string,
    signal: AbortSignal,
  ): Promise<Uint8Array | null> {
    const { work } = this.#caller;
    // A proxy may swallow every GET, so little time is spent on finding out whether REST is there.
    const hasWorked = work.shortcuts.hasWorked(`REST.${resource}`);
    const options = { signal, patience: hasWorked ? WORK_PATIENCE_MS : QUICK_PATIENCE_MS };
    const client = this.#caller.view(signal);
    const node = work.shortcuts.nodeInUse;
    const send = (): Promise<RestAnswer> => getOverRest(client, resource, hash, options);
    const { bytes, isProxied } = await work.send(signal, send);
    if (isProxied) work.shortcuts.noteProxy(node);
    if (bytes === null || (isProxied && !this.#isForProxy)) return null;
    if (resource === "block") (this.#isForProxy ? proveBlock : checkBlock)(hash, bytes);
    return bytes;
  }
}
