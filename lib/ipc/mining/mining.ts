import { parseHash } from "../../bitcoin/hash.ts";
import type { BlockRef } from "../../bitcoin/references.ts";
import { cast } from "../../capnp/rpc/client.ts";
import type { Client } from "../../capnp/schema.ts";
import { type CallOptions, sleep } from "../../common/async.ts";
import { UnsupportedError } from "../../common/errors.ts";
import { checkOptionNames } from "../../common/options.ts";
import * as modern from "../../generated/ipc/mining.ts";
import * as v30 from "../../generated/ipc/mining_30.ts";
import { checkBlockBytes, checkHashes } from "../session/argument_checks.ts";
import { checkCallOptions } from "../session/call_options.ts";
import { makeMining } from "../session/detect.ts";
import { type IpcFeatures, missingFeatureError } from "../session/features.ts";
import { readBlockRef } from "../session/results.ts";
import type { Session, Task } from "../session/session.ts";
import { sliceWait, type WaitOptions } from "../session/waits.ts";
import {
  CHECK_BLOCK_NAMES,
  type CheckBlockOptions,
  CREATE_BLOCK_NAMES,
  type CreateBlockOptions,
  TEMPLATE_STREAM_NAMES,
  type TemplateStreamOptions,
  toCreateParams,
} from "./options.ts";
import { BlockTemplate } from "./template.ts";
import { streamTemplates } from "./template_stream.ts";
import type { TemplateClient } from "./template_waiter.ts";
import { toVerdict, type Verdict, type VerdictResults } from "./verdict.ts";

const MAX_IDLE_CLIENTS = 4;
/** How often a node that has no tip yet is asked again. */
const TIP_POLL_MS = 20;
/** On a lower tip, the next height takes only one byte, which is too short for a coinbase. */
const LOWEST_TEMPLATE_TIP = 16;

/**
 * Core's Mining interface. Get it from `connectIpc()`.
 *
 * @example Get new work at each block, and when the fees rise by 1,000 satoshis
 * ```ts needs-node
 * import { connectIpc, decodeHeader } from "@btc-toolkit/btc";
 *
 * await using ipc = await connectIpc();
 * for await (const template of ipc.mining.templates({ feeThreshold: 1000n })) {
 *   const { previousHash } = decodeHeader(await template.getBlockHeader());
 *   console.log(previousHash, await template.getCoinbaseMerklePath());
 * }
 * ```
 */
export class Mining {
  readonly #session: Session;
  readonly #features: IpcFeatures;
  /** It also serves 30.x, for the methods that are the same there. */
  readonly #client: modern.Mining;
  /** The same capability with the methods of 30.x, if the node is of that version. */
  readonly #client30: v30.Mining | undefined;
  /** An interrupt is one flag on one capability, so each open wait has its own. These are idle. */
  readonly #idleClients: modern.Mining[] = [];

  /** @internal Use `connectIpc()`. */
  constructor(session: Session, features: IpcFeatures, client: Client) {
    this.#session = session;
    this.#features = features;
    this.#client = cast(client, modern.Mining);
    this.#client30 = features.layout === "30" ? cast(client, v30.Mining) : undefined;
  }

  /** Whether the node is on a network other than mainnet. */
  async isTestChain(options?: CallOptions): Promise<boolean> {
    checkCallOptions(options);
    const { result } = await this.#session.run({
      label: "Mining.isTestChain",
      start: (context) => this.#client.isTestChain({ context }),
    }, options);
    return result;
  }

  /** Whether the node is still catching up. */
  async isInitialBlockDownload(options?: CallOptions): Promise<boolean> {
    checkCallOptions(options);
    const { result } = await this.#session.run({
      label: "Mining.isInitialBlockDownload",
      start: (context) => this.#client.isInitialBlockDownload({ context }),
    }, options);
    return result;
  }

  /** The tip. A node that has only just started has none yet: then this waits for it. */
  async getTip(options: CallOptions = {}): Promise<BlockRef> {
    checkCallOptions(options);
    while (true) {
      const { result, hasResult } = await this.#session.run({
        label: "Mining.getTip",
        start: (context) => this.#client.getTip({ context }),
      }, options);
      if (hasResult && result) return readBlockRef(result);
      await sleep(TIP_POLL_MS, options.signal);
    }
  }

  /**
   * Waits until the tip is not `currentTip`, and gives it. On timeout it gives the unchanged tip.
   */
  async waitTipChanged(currentTip: string, options: WaitOptions = {}): Promise<BlockRef> {
    checkCallOptions(options);
    const label = "Mining.waitTipChanged";
    const hash = parseHash(currentTip);
    let tip: BlockRef | undefined;
    for (const { duration, timeout } of sliceWait(options.timeout)) {
      const params = { currentTip: hash, timeout: duration };
      const { result } = await this.#wait((client) => ({
        label,
        start: (context) => (this.#client30 ?? client).waitTipChanged({ context, ...params }),
      }), { signal: options.signal, timeout });
      // Null means an interrupt or a shutdown, and we interrupt only a wait that nobody awaits.
      if (result === null) return await this.#session.failAsStopping(label);
      tip = readBlockRef(result);
      if (tip.hash !== currentTip.toLowerCase()) break;
    }
    return tip!;
  }

  /** Makes a template on the tip. The caller owns it. */
  async createNewBlock(options: CreateBlockOptions = {}): Promise<BlockTemplate> {
    checkOptionNames(options, CREATE_BLOCK_NAMES);
    const label = "Mining.createNewBlock";
    const { cooldown = true } = options;
    const params = { options: toCreateParams(options) };
    if (this.#features.layout === "chain-2026-02") await this.#checkTipAllowsTemplate(options);
    const { result } = await this.#wait<{ result: TemplateClient | null }>((client) => ({
      label,
      start: (context) => {
        if (this.#client30) return this.#client30.createNewBlock(params);
        return client.createNewBlock({ context, ...params, cooldown });
      },
      discard: ({ result }) => result?.[Symbol.dispose](),
    }), options);
    if (result === null) return await this.#session.failAsStopping(label);
    return new BlockTemplate(this.#session, this.#features, result);
  }

  /**
   * Yields a template, then each that is better: on a new tip, or with higher fees. Each is
   * disposed of when the next is yielded or the stream ends; `keep()` gives one that lasts.
   */
  async *templates(
    options: TemplateStreamOptions = {},
  ): AsyncGenerator<BlockTemplate, void, undefined> {
    checkOptionNames(options, TEMPLATE_STREAM_NAMES);
    yield* streamTemplates(await this.createNewBlock(options), options);
  }

  /** Checks a block that builds on the tip, without keeping it. */
  async checkBlock(block: Uint8Array, options: CheckBlockOptions = {}): Promise<Verdict> {
    checkOptionNames(options, CHECK_BLOCK_NAMES);
    const params = {
      block: checkBlockBytes("The block", block),
      options: {
        checkMerkleRoot: options.checkMerkleRoot ?? true,
        checkPow: options.checkPow ?? true,
      },
    };
    const results = await this.#session.run<VerdictResults>({
      label: "Mining.checkBlock",
      threadClass: "work",
      start: (context) => {
        if (this.#client30) return this.#client30.checkBlock(params);
        return this.#client.checkBlock({ context, ...params });
      },
    }, options);
    return toVerdict(results);
  }

  /** Has the node take a whole block. It needs `features.submitBlock`. */
  async submitBlock(block: Uint8Array, options?: CallOptions): Promise<Verdict> {
    checkCallOptions(options);
    const label = "Mining.submitBlock";
    if (!this.#features.submitBlock) throw missingFeatureError(label, "submitBlock");
    const checked = checkBlockBytes("The block", block);
    const results = await this.#session.run({
      label,
      threadClass: "work",
      start: (context) => this.#client.submitBlock({ context, block: checked }),
    }, options);
    return toVerdict(results);
  }

  /** Each transaction from the mempool, or `null`. It needs `features.getTransactions`. */
  getTransactionsByTxID(
    txids: readonly string[],
    options?: CallOptions,
  ): Promise<(Uint8Array | null)[]> {
    return this.#getTransactions("getTransactionsByTxID", "txids", txids, options);
  }

  /** Each transaction from the mempool, or `null`. It needs `features.getTransactions`. */
  getTransactionsByWitnessID(
    wtxids: readonly string[],
    options?: CallOptions,
  ): Promise<(Uint8Array | null)[]> {
    return this.#getTransactions("getTransactionsByWitnessID", "wtxids", wtxids, options);
  }

  /** The February branch aborts on a template whose coinbase is too short. Core 31 only fails. */
  async #checkTipAllowsTemplate({ signal, timeout }: CallOptions): Promise<void> {
    const { height } = await this.getTip({ signal, timeout });
    if (height >= LOWEST_TEMPLATE_TIP) return;
    throw new UnsupportedError(
      `Cannot make a template on the tip at height ${height}: this node would abort. ` +
        `Mine up to height ${LOWEST_TEMPLATE_TIP} first, as with generatetoaddress`,
    );
  }

  async #getTransactions(
    method: "getTransactionsByTxID" | "getTransactionsByWitnessID",
    paramName: "txids" | "wtxids",
    ids: readonly string[],
    options: CallOptions | undefined,
  ): Promise<(Uint8Array | null)[]> {
    checkCallOptions(options);
    const label = `Mining.${method}`;
    if (!this.#features.getTransactions) throw missingFeatureError(label, "getTransactions");
    const params = { [paramName]: checkHashes(paramName, ids) };
    const { result } = await this.#session.run({
      label,
      start: (context) => this.#client[method]({ context, ...params }),
    }, options);
    return result.map((bytes) => bytes.length > 0 ? bytes : null);
  }

  /** Runs a call that may block. An abort wakes the node's thread, where the node allows that. */
  async #wait<T>(taskFor: (client: modern.Mining) => Task<T>, options: CallOptions): Promise<T> {
    if (!this.#features.interrupt) {
      return await this.#session.run({ ...taskFor(this.#client), threadClass: "wait" }, options);
    }
    const client = this.#idleClients.pop() ?? await makeMining(this.#session, options);
    try {
      const result = await this.#session.run({
        ...taskFor(client),
        threadClass: "wait",
        interrupt: () => {
          this.#session.track(client.interrupt());
        },
      }, options);
      if (this.#idleClients.length < MAX_IDLE_CLIENTS) this.#idleClients.push(client);
      else client[Symbol.dispose]();
      return result;
    } catch (error) {
      // It cannot be used again: an interrupt that came too late would end its next wait.
      client[Symbol.dispose]();
      throw error;
    }
  }
}
