import { decodeBlock } from "../../bitcoin/block.ts";
import { parseHash } from "../../bitcoin/hash.ts";
import { decodeHeader } from "../../bitcoin/header.ts";
import type { BlockRef } from "../../bitcoin/references.ts";
import { cast } from "../../capnp/rpc/client.ts";
import type { Client } from "../../capnp/schema.ts";
import { type CallOptions, sleep } from "../../common/async.ts";
import { checkInteger } from "../../common/options.ts";
import * as modern from "../../generated/ipc/mining.ts";
import * as v30 from "../../generated/ipc/mining_30.ts";
import type { ContextInit } from "../../generated/ipc/proxy.ts";
import { checkEncoded, checkHashes, readRef } from "../session/arguments.ts";
import { type IpcFeatures, missing } from "../session/features.ts";
import { make } from "../session/link.ts";
import type { Session, Task } from "../session/session.ts";
import { slices, type WaitOptions } from "../session/waits.ts";
import { BlockTemplate, type TemplateClient, toVerdict, type Verdict } from "./template.ts";

/** Options of {@linkcode Mining.createNewBlock}. The defaults are Core's, on every version. */
export interface CreateBlockOptions extends CallOptions {
  /** Whether to fill the block from the mempool: `true`. */
  useMempool?: boolean;
  /** The weight kept for the header and the coinbase, from 2,000 to 4,000,000: 8,000. */
  blockReservedWeight?: number;
  /** The signature operations kept for the coinbase's outputs, up to 80,000: 400. */
  coinbaseOutputMaxAdditionalSigops?: number;
  /**
   * From Core 31, whether to wait until the node has caught up: `true`. Fresh regtest never has.
   */
  cooldown?: boolean;
}

/** Options of {@linkcode Mining.checkBlock}. */
export interface CheckBlockOptions extends CallOptions {
  /** Whether the merkle root must be right: `true`. */
  checkMerkleRoot?: boolean;
  /** Whether the proof of work must be right: `true`. */
  checkPow?: boolean;
}

/** Options of {@linkcode Mining.templates}. */
export interface TemplateStreamOptions extends Omit<CreateBlockOptions, "timeout"> {
  /** The satoshis by which fees must rise for a new template: 1. */
  feeThreshold?: bigint;
}

const MAX_SPARES = 4;

/** What makes one template better than another. */
async function meritOf(
  template: BlockTemplate,
  options: CallOptions,
): Promise<{ base: string; fees: bigint }> {
  const [header, fees] = await Promise.all([
    template.getBlockHeader(options),
    template.getTxFees(options),
  ]);
  const { previousHash, bits } = decodeHeader(header);
  return { base: `${previousHash} ${bits}`, fees: fees.reduce((sum, fee) => sum + fee, 0n) };
}

/** Core's Mining interface. Get it from `connectIpc()`. */
export class Mining {
  readonly #session: Session;
  readonly #features: IpcFeatures;
  /** The methods up to @3 are the same on 30.x, but for a default that we never rely on. */
  readonly #client: modern.Mining;
  readonly #old: v30.Mining | undefined;
  /** An interrupt is one flag on one Mining, so each open wait has its own. These are unused. */
  readonly #spares: modern.Mining[] = [];

  /** @internal Use `connectIpc()`. */
  constructor(session: Session, features: IpcFeatures, client: Client) {
    this.#session = session;
    this.#features = features;
    this.#client = cast(client, modern.Mining);
    this.#old = features.layout === "30" ? cast(client, v30.Mining) : undefined;
  }

  /** Whether the node is on a network other than mainnet. */
  async isTestChain(options?: CallOptions): Promise<boolean> {
    return (await this.#call(
      "isTestChain",
      (context) => this.#client.isTestChain({ context }),
      options,
    )).result;
  }

  /** Whether the node is still catching up. */
  async isInitialBlockDownload(options?: CallOptions): Promise<boolean> {
    return (await this.#call(
      "isInitialBlockDownload",
      (context) => this.#client.isInitialBlockDownload({ context }),
      options,
    )).result;
  }

  /** The tip. A node that has only just started has none yet: then this waits for it. */
  async getTip(options: CallOptions = {}): Promise<BlockRef> {
    for (;;) {
      const { result, hasResult } = await this.#call(
        "getTip",
        (context) => this.#client.getTip({ context }),
        options,
      );
      if (hasResult && result) return readRef(result);
      await sleep(20, options.signal);
    }
  }

  /**
   * Waits until the tip is not `currentTip`, and gives it. On timeout it gives the unchanged tip.
   */
  async waitTipChanged(
    currentTip: string,
    { signal, timeout }: WaitOptions = {},
  ): Promise<BlockRef> {
    const [hash, label] = [parseHash(currentTip), "Mining.waitTipChanged"];
    let tip: BlockRef | undefined;
    for (const slice of slices(timeout)) {
      const { result } = await this.#wait((client) => ({
        label,
        start: (context) =>
          (this.#old ?? client).waitTipChanged({ context, currentTip: hash, timeout: slice.ms }),
      }), { signal, timeout: slice.timeout });
      tip = result ? readRef(result) : await this.#session.stopping(label);
      if (tip.hash !== currentTip.toLowerCase()) break;
    }
    return tip!;
  }

  /** Makes a template on the tip. The caller owns it. */
  async createNewBlock(settings: CreateBlockOptions = {}): Promise<BlockTemplate> {
    const { useMempool = true, blockReservedWeight = 8000, cooldown = true } = settings;
    const sigops = settings.coinbaseOutputMaxAdditionalSigops ?? 400;
    const options = {
      useMempool,
      blockReservedWeight: checkInteger(
        "blockReservedWeight",
        blockReservedWeight,
        2000,
        4_000_000,
      ),
      coinbaseOutputMaxAdditionalSigops: checkInteger(
        "coinbaseOutputMaxAdditionalSigops",
        sigops,
        0,
        80_000,
      ),
    };
    const label = "Mining.createNewBlock";
    const { result } = await this.#wait<{ result: TemplateClient | null }>((client) => ({
      label,
      start: (context) =>
        this.#old?.createNewBlock({ options }) ??
          client.createNewBlock({ context, options, cooldown }),
      discard: ({ result }) => result?.[Symbol.dispose](),
    }), settings);
    return new BlockTemplate(
      this.#session,
      this.#features,
      result ?? await this.#session.stopping(label),
    );
  }

  /**
   * Yields a template, then each that is better: on a new tip, or with higher fees. Each is
   * disposed of when the next is yielded or the stream ends; `keep()` gives one that lasts.
   */
  async *templates(
    options: TemplateStreamOptions = {},
  ): AsyncGenerator<BlockTemplate, void, undefined> {
    const { signal, feeThreshold = 1n } = options;
    let current = await this.createNewBlock(options);
    // The node compares with the template that is waited on. The consumer may dispose of its own.
    let latest = current.keep();
    try {
      let best = await meritOf(latest, { signal });
      yield current;
      for (;;) {
        const next = await latest.waitNext({ signal, feeThreshold });
        if (next === null) continue;
        using _previous = latest;
        latest = next;
        const merit = await meritOf(next, { signal });
        // On test networks, the node also offers one each second once the tip is 20 minutes old.
        if (merit.base === best.base && merit.fees <= best.fees) continue;
        best = merit;
        current.close();
        yield current = next.keep();
      }
    } finally {
      current.close();
      latest.close();
    }
  }

  /** Checks a block that builds on the tip, without keeping it. */
  async checkBlock(block: Uint8Array, settings: CheckBlockOptions = {}): Promise<Verdict> {
    checkEncoded("The block", block, decodeBlock);
    const options = {
      checkMerkleRoot: settings.checkMerkleRoot ?? true,
      checkPow: settings.checkPow ?? true,
    };
    const start: Task<{ result: boolean }>["start"] = (context) =>
      this.#old?.checkBlock({ block, options }) ??
        this.#client.checkBlock({ context, block, options });
    return toVerdict(
      await this.#session.run({ label: "Mining.checkBlock", threadClass: "work", start }, settings),
    );
  }

  /** Has the node take a whole block. It needs `features.submitBlock`. */
  async submitBlock(block: Uint8Array, options?: CallOptions): Promise<Verdict> {
    const label = "Mining.submitBlock";
    if (!this.#features.submitBlock) throw missing(label, "submitBlock");
    checkEncoded("The block", block, decodeBlock);
    const start: Task<{ result: boolean }>["start"] = (context) =>
      this.#client.submitBlock({ context, block });
    return toVerdict(await this.#session.run({ label, threadClass: "work", start }, options));
  }

  /** Each transaction from the mempool, or `null`. It needs `features.getTransactions`. */
  getTransactionsByTxID(
    txids: readonly string[],
    options?: CallOptions,
  ): Promise<(Uint8Array | null)[]> {
    return this.#lookUp("getTransactionsByTxID", "txids", txids, options);
  }

  /** Each transaction from the mempool, or `null`. It needs `features.getTransactions`. */
  getTransactionsByWitnessID(
    wtxids: readonly string[],
    options?: CallOptions,
  ): Promise<(Uint8Array | null)[]> {
    return this.#lookUp("getTransactionsByWitnessID", "wtxids", wtxids, options);
  }

  async #lookUp(
    name: "getTransactionsByTxID" | "getTransactionsByWitnessID",
    key: string,
    ids: readonly string[],
    options: CallOptions | undefined,
  ): Promise<(Uint8Array | null)[]> {
    if (!this.#features.getTransactions) throw missing(`Mining.${name}`, "getTransactions");
    const params = { [key]: checkHashes(key, ids) };
    const { result } = await this.#call(
      name,
      (context) => this.#client[name]({ context, ...params }),
      options,
    );
    return result.map((each) => each.length > 0 ? each : null);
  }

  #call<T>(
    name: string,
    start: (context: ContextInit) => Promise<T>,
    options?: CallOptions,
  ): Promise<T> {
    return this.#session.run({ label: `Mining.${name}`, start }, options);
  }

  /** Runs a wait that an abort wakes, where the node allows that. */
  async #wait<T>(plan: (client: modern.Mining) => Task<T>, options: CallOptions): Promise<T> {
    const session = this.#session;
    if (!this.#features.interrupt) {
      return await session.run({ ...plan(this.#client), threadClass: "wait" }, options);
    }
    const client = this.#spares.pop() ?? await this.#makeSpare(options);
    try {
      const interrupt = (): void => void session.track(client.interrupt());
      const result = await session.run(
        { ...plan(client), threadClass: "wait", interrupt },
        options,
      );
      if (this.#spares.length < MAX_SPARES) this.#spares.push(client);
      else client[Symbol.dispose]();
      return result;
    } catch (error) {
      // An interrupt that came too late would end this Mining's next wait.
      client[Symbol.dispose]();
      throw error;
    }
  }

  async #makeSpare(options: CallOptions): Promise<modern.Mining> {
    using made = await make(this.#session, "makeMining", options);
    return cast(made!, modern.Mining);
  }
}
