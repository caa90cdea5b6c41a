import { dup } from "../../capnp/rpc/client.ts";
import { abortable, type CallOptions, onAbort } from "../../common/async.ts";
import { BtcError, ConfigError } from "../../common/errors.ts";
import { checkInteger, checkOptionNames } from "../../common/options.ts";
import type * as modern from "../../generated/ipc/mining.ts";
import type { ContextInit } from "../../generated/ipc/proxy.ts";
import { checkSats, checkTransaction, MAX_MONEY } from "../session/argument_checks.ts";
import { checkCallOptions } from "../session/call_options.ts";
import type { IpcFeatures } from "../session/features.ts";
import { readHash } from "../session/results.ts";
import type { Session } from "../session/session.ts";
import type { ThreadClass } from "../session/threads.ts";
import { sliceWait } from "../session/waits.ts";
import { type CoinbaseResult, type CoinbaseTx, readCoinbase } from "./coinbase.ts";
import { WAIT_NEXT_NAMES, type WaitNextOptions } from "./options.ts";
import { type TemplateClient, TemplateWaiter } from "./template_waiter.ts";
import { toVerdict, type Verdict, type VerdictResults } from "./verdict.ts";

const INT32_MIN = -(2 ** 31);
const UINT32_MAX = 2 ** 32 - 1;

/** The methods of a template that take no parameter, each with its result. */
interface Getters {
  getBlockHeader: Uint8Array;
  getBlock: Uint8Array;
  getTxFees: bigint[];
  getTxSigops: bigint[];
  getCoinbaseTx: CoinbaseResult;
  getCoinbaseMerklePath: Uint8Array[];
}

/**
 * A block to mine. The node keeps its transactions until it is disposed of.
 *
 * @example See what the next block would earn
 * ```ts needs-node
 * import { connectIpc } from "@btc-toolkit/btc";
 *
 * await using ipc = await connectIpc();
 * using template = await ipc.mining.createNewBlock();
 * const fees = await template.getTxFees();
 * console.log(`${fees.length} transactions pay ${fees.reduce((a, b) => a + b, 0n)} satoshis`);
 * ```
 */
export class BlockTemplate implements AsyncDisposable, Disposable {
  readonly #session: Session;
  readonly #features: IpcFeatures;
  #client: TemplateClient | undefined;
  #waiter: TemplateWaiter;
  /** Is aborted to end the waits that are open on this handle. */
  #interruption = new AbortController();
  /** Whether the coinbase must have a witness, once `getCoinbaseTx` has told us. */
  #needsWitness: boolean | undefined;

  /** @internal Use `Mining.createNewBlock()`. */
  constructor(session: Session, features: IpcFeatures, client: TemplateClient) {
    this.#session = session;
    this.#features = features;
    this.#client = client;
    this.#waiter = new TemplateWaiter(session);
  }

  /** The 80 bytes of its header, whose merkle root is still zero. */
  getBlockHeader(options?: CallOptions): Promise<Uint8Array> {
    return this.#get("getBlockHeader", options);
  }

  /** The whole block, with a dummy coinbase. */
  getBlock(options?: CallOptions): Promise<Uint8Array> {
    return this.#get("getBlock", options);
  }

  /** The fee of each transaction after the coinbase, in satoshis. */
  getTxFees(options?: CallOptions): Promise<bigint[]> {
    return this.#get("getTxFees", options);
  }

  /** The signature operation cost of each transaction after the coinbase. */
  async getTxSigops(options?: CallOptions): Promise<number[]> {
    const costs = await this.#get("getTxSigops", options);
    return costs.map(Number);
  }

  /** What the coinbase must hold, in one form on every version. */
  async getCoinbaseTx(options?: CallOptions): Promise<CoinbaseTx> {
    const coinbase = readCoinbase(await this.#get("getCoinbaseTx", options));
    this.#needsWitness = coinbase.witness !== null;
    return coinbase;
  }

  /** The hashes that join the coinbase's txid to the merkle root, for `merkleRootFromPath`. */
  async getCoinbaseMerklePath(options?: CallOptions): Promise<string[]> {
    const hashes = await this.#get("getCoinbaseMerklePath", options);
    return hashes.map(readHash);
  }

  /**
   * Completes the block and has the node take it. `coinbase` is whole, with its witness. Before
   * Core 32, `accepted` also holds for a block that is known, or that fails only when connected.
   */
  async submitSolution(
    version: number,
    timestamp: number,
    nonce: number,
    coinbase: Uint8Array,
    options?: CallOptions,
  ): Promise<Verdict> {
    checkInteger("version", version, INT32_MIN, UINT32_MAX);
    checkInteger("timestamp", timestamp, 0, UINT32_MAX);
    checkInteger("nonce", nonce, 0, UINT32_MAX);
    const { inputs, raw } = checkTransaction("The coinbase", coinbase);
    if (inputs[0].witness.length === 0) await this.#checkNoWitnessIsNeeded(options);

    // A header's version is signed, but the wire has it unsigned.
    const solution = { version: version >>> 0, timestamp, nonce, coinbase: raw };
    // Core 31 and the Chain branches have this method at an ordinal that Core 32 retired.
    const usesLegacySubmit = this.#features.layout !== "30" && !this.#features.submitBlock;
    const submit = (client: TemplateClient, context: ContextInit): Promise<VerdictResults> => {
      if (!usesLegacySubmit) return client.submitSolution({ context, ...solution });
      return (client as modern.BlockTemplate).submitSolutionOld7({ context, ...solution });
    };
    return toVerdict(await this.#call("submitSolution", "work", submit, options));
  }

  /**
   * Waits for a newer template, which the caller owns. Gives `null` on timeout or `interruptWait`.
   */
  async waitNext(options: WaitNextOptions = {}): Promise<BlockTemplate | null> {
    checkOptionNames(options, WAIT_NEXT_NAMES);
    const { signal, timeout, feeThreshold = MAX_MONEY } = options;
    const threshold = checkSats("feeThreshold", feeThreshold);
    signal?.throwIfAborted();
    using client = dup(this.#requireClient("waitNext"));

    const interrupted = this.#interruption.signal;
    const ended = new AbortController();
    const stopFollowingSignal = onAbort(signal, () => ended.abort(signal?.reason));
    const stopFollowingInterrupt = onAbort(interrupted, () => ended.abort(interrupted.reason));
    try {
      for (const slice of sliceWait(timeout)) {
        const waiting = this.#waiter.wait(client, slice, threshold, ended.signal);
        const next = await abortable(waiting, ended.signal);
        if (next) return new BlockTemplate(this.#session, this.#features, next);
      }
      return null;
    } catch (error) {
      if (interrupted.aborted && !signal?.aborted) return null;
      throw error;
    } finally {
      stopFollowingSignal();
      stopFollowingInterrupt();
    }
  }

  /** Ends the `waitNext` calls that are open, with `null`. Later ones are not affected. */
  interruptWait(): void {
    this.#interruption.abort();
    this.#interruption = new AbortController();
  }

  /** Another handle of the same template, which lives until it is disposed of itself. */
  keep(): BlockTemplate {
    const client = dup(this.#requireClient("keep"));
    const handle = new BlockTemplate(this.#session, this.#features, client);
    handle.#waiter = this.#waiter;
    return handle;
  }

  /** Lets the node free the template, and ends its open waits. Doing it again is harmless. */
  close(): void {
    this.interruptWait();
    // Releasing the capability frees the template. Core's `destroy` could crash the node.
    this.#client?.[Symbol.dispose]();
    this.#client = undefined;
  }

  /** The same as {@linkcode BlockTemplate.close}. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** The same as {@linkcode BlockTemplate.close}. */
  [Symbol.asyncDispose](): Promise<void> {
    this.close();
    return Promise.resolve();
  }

  #requireClient(method: string): TemplateClient {
    if (this.#client) return this.#client;
    throw new BtcError(`Cannot call BlockTemplate.${method}: the template has been disposed of`);
  }

  async #checkNoWitnessIsNeeded(options: CallOptions | undefined): Promise<void> {
    if (this.#needsWitness === undefined) await this.getCoinbaseTx(options);
    if (!this.#needsWitness) return;
    throw new ConfigError(
      "The coinbase was not sent: it lacks the witness that getCoinbaseTx gives",
    );
  }

  async #get<Method extends keyof Getters>(
    method: Method,
    options: CallOptions | undefined,
  ): Promise<Getters[Method]> {
    const get = (client: TemplateClient, context: ContextInit): Promise<{ result: unknown }> =>
      client[method]({ context });
    const { result } = await this.#call(method, "quick", get, options);
    return result as Getters[Method];
  }

  async #call<T>(
    method: string,
    threadClass: ThreadClass,
    start: (client: TemplateClient, context: ContextInit) => Promise<T>,
    options: CallOptions | undefined,
  ): Promise<T> {
    checkCallOptions(options);
    // The template may be disposed of while this call waits for a thread.
    using client = dup(this.#requireClient(method));
    return await this.#session.run({
      label: `BlockTemplate.${method}`,
      threadClass,
      start: (context) => start(client, context),
    }, options);
  }
}
