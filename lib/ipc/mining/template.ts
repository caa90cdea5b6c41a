import { readWhole } from "../../bitcoin/reader.ts";
import { decodeTransaction, readOutput, type TxOutput } from "../../bitcoin/transaction.ts";
import { dup } from "../../capnp/rpc/client.ts";
import { abortable, type CallOptions, onAbort } from "../../common/async.ts";
import { BtcError, ConfigError, ProtocolError } from "../../common/errors.ts";
import { checkInteger } from "../../common/options.ts";
import { Semaphore } from "../../common/semaphore.ts";
import type * as modern from "../../generated/ipc/mining.ts";
import type * as v30 from "../../generated/ipc/mining_30.ts";
import type { ContextInit } from "../../generated/ipc/proxy.ts";
import { checkSats, checkTransaction, MAX_MONEY, readHash } from "../session/arguments.ts";
import type { IpcFeatures } from "../session/features.ts";
import type { Session } from "../session/session.ts";
import { type Slice, slices, type WaitOptions } from "../session/waits.ts";

/** What a coinbase must hold. */
export interface CoinbaseTx {
  /** The transaction's version. */
  version: number;
  /** The sequence of its one input. */
  sequence: number;
  /** What its scriptSig starts with. Add an extra nonce, for 2 to 100 bytes in all. */
  scriptSigPrefix: Uint8Array;
  /** The one item of its input's witness, if the block commits to witnesses. */
  witness: Uint8Array | null;
  /** The satoshis that outputs of your own may take. */
  blockRewardRemaining: bigint;
  /** Outputs that must follow yours, such as the witness commitment. */
  requiredOutputs: TxOutput[];
  /** Its lock time. */
  lockTime: number;
}

/** What the node made of a block. */
export interface Verdict {
  /** Whether it took the block, or found it valid. */
  accepted: boolean;
  /** Its reason as in BIP 22, such as `high-hash`; "" if it gives none. */
  reason: string;
  /** More about the reason. */
  debug: string;
}

/** Options of {@linkcode BlockTemplate.waitNext}. */
export interface WaitNextOptions extends WaitOptions {
  /** The satoshis by which fees must rise for a new template. Without it, only a new tip counts. */
  feeThreshold?: bigint;
}

export type TemplateClient = modern.BlockTemplate | v30.BlockTemplate;

const OP_RETURN = 0x6a;
const UINT32_MAX = 2 ** 32 - 1;
/** A wait that ends this much before its time did not time out. */
const EARLY_MS = 20;

export function toVerdict(results: { result: boolean; reason?: string; debug?: string }): Verdict {
  return { accepted: results.result, reason: results.reason ?? "", debug: results.debug ?? "" };
}

/** 30.x gives a whole dummy coinbase, which holds the same facts. */
function fromDummy(raw: Uint8Array): CoinbaseTx {
  const { version, inputs: [{ sequence, scriptSig, witness }], outputs, locktime } =
    decodeTransaction(raw);
  return {
    version,
    sequence,
    scriptSigPrefix: scriptSig,
    witness: witness[0] ?? null,
    blockRewardRemaining: outputs[0].sats,
    requiredOutputs: outputs.slice(1).filter(({ script }) => script[0] === OP_RETURN),
    lockTime: locktime,
  };
}

/** The waits on one template at the node, which has one flag to interrupt them with. */
class WaitState {
  readonly lane = new Semaphore(1);
  /** Whether an interrupt may have come too late, and so will end the next wait at once. */
  isStale = false;
}

/** A block to mine. The node keeps its transactions until it is disposed of. */
export class BlockTemplate implements AsyncDisposable, Disposable {
  readonly #session: Session;
  readonly #features: IpcFeatures;
  #client: TemplateClient | undefined;
  #state = new WaitState();
  /** Aborts to end the waits that are open, with null. */
  #waits = new AbortController();
  #needsWitness: boolean | undefined;

  /** @internal Use `Mining.createNewBlock()`. */
  constructor(session: Session, features: IpcFeatures, client: TemplateClient) {
    this.#session = session;
    this.#features = features;
    this.#client = client;
  }

  /** The 80 bytes of its header, whose merkle root is still zero. */
  async getBlockHeader(options?: CallOptions): Promise<Uint8Array> {
    return (await this.#call(
      "getBlockHeader",
      (it, context) => it.getBlockHeader({ context }),
      options,
    )).result;
  }

  /** The whole block, with a dummy coinbase. */
  async getBlock(options?: CallOptions): Promise<Uint8Array> {
    return (await this.#call("getBlock", (it, context) => it.getBlock({ context }), options))
      .result;
  }

  /** The fee of each transaction after the coinbase, in satoshis. */
  async getTxFees(options?: CallOptions): Promise<bigint[]> {
    return (await this.#call("getTxFees", (it, context) => it.getTxFees({ context }), options))
      .result;
  }

  /** The signature operation cost of each transaction after the coinbase. */
  async getTxSigops(options?: CallOptions): Promise<number[]> {
    const { result } = await this.#call(
      "getTxSigops",
      (it, context) => it.getTxSigops({ context }),
      options,
    );
    return result.map(Number);
  }

  /** What the coinbase must hold, in one form on every version. */
  async getCoinbaseTx(options?: CallOptions): Promise<CoinbaseTx> {
    const { result } = await this.#call<{ result: Uint8Array | modern.CoinbaseTx | null }>(
      "getCoinbaseTx",
      (it, context) => it.getCoinbaseTx({ context }),
      options,
    );
    if (result === null) throw new ProtocolError("The node sent no coinbase", { sent: true });
    const coinbase = result instanceof Uint8Array ? fromDummy(result) : {
      ...result,
      witness: result.witness.length > 0 ? result.witness : null,
      requiredOutputs: result.requiredOutputs.map((each) =>
        readWhole(each, "an output", readOutput)
      ),
    };
    this.#needsWitness = coinbase.witness !== null;
    return coinbase;
  }

  /** The hashes that join the coinbase's txid to the merkle root, for `merkleRootFromPath`. */
  async getCoinbaseMerklePath(options?: CallOptions): Promise<string[]> {
    const { result } = await this.#call(
      "getCoinbaseMerklePath",
      (it, context) => it.getCoinbaseMerklePath({ context }),
      options,
    );
    return result.map(readHash);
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
    const solution = {
      version: checkInteger("version", version, -(2 ** 31), UINT32_MAX) >>> 0,
      timestamp: checkInteger("timestamp", timestamp, 0, UINT32_MAX),
      nonce: checkInteger("nonce", nonce, 0, UINT32_MAX),
      coinbase: coinbase?.slice?.(),
    };
    const { inputs: [{ witness }] } = checkTransaction("The coinbase", solution.coinbase);
    if (
      witness.length === 0 && (this.#needsWitness ?? (await this.getCoinbaseTx(options)).witness)
    ) {
      throw new ConfigError(
        "The coinbase was not sent: it lacks the witness that getCoinbaseTx gives",
      );
    }
    const usesLegacySubmit = this.#features.layout !== "30" && !this.#features.submitBlock;
    return toVerdict(
      await this.#call(
        "submitSolution",
        (it, context) =>
          usesLegacySubmit
            ? (it as modern.BlockTemplate).submitSolutionOld7({ context, ...solution })
            : it.submitSolution({ context, ...solution }),
        options,
      ),
    );
  }

  /**
   * Waits for a newer template, which the caller owns. Gives `null` on timeout or `interruptWait`.
   */
  async waitNext(
    { signal, timeout, feeThreshold = MAX_MONEY }: WaitNextOptions = {},
  ): Promise<BlockTemplate | null> {
    const threshold = checkSats("feeThreshold", feeThreshold);
    signal?.throwIfAborted();
    const [interrupted, either] = [this.#waits.signal, new AbortController()];
    const stops = [signal, interrupted].map((each) =>
      onAbort(each, () => either.abort(each!.reason))
    );
    using client = dup(this.#own("waitNext"));
    try {
      for (const slice of slices(timeout)) {
        const next = await abortable(
          this.#waitSlice(client, slice, threshold, either.signal),
          either.signal,
        );
        if (next) return new BlockTemplate(this.#session, this.#features, next);
      }
      return null;
    } catch (error) {
      if (interrupted.aborted && !signal?.aborted) return null;
      throw error;
    } finally {
      stops.forEach((stop) => stop());
    }
  }

  /** Ends the `waitNext` calls that are open, with `null`. Later ones are not affected. */
  interruptWait(): void {
    this.#waits.abort();
    this.#waits = new AbortController();
  }

  /** Another handle of the same template, which lives until it is disposed of itself. */
  keep(): BlockTemplate {
    const copy = new BlockTemplate(this.#session, this.#features, dup(this.#own("keep")));
    copy.#state = this.#state;
    return copy;
  }

  /** Lets the node free the template, and ends its open waits. Doing it again is harmless. */
  close(): void {
    this.interruptWait();
    this.#client?.[Symbol.dispose]();
    this.#client = undefined;
  }

  /** The same as {@linkcode BlockTemplate.close}. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** The same as {@linkcode BlockTemplate.close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return Promise.resolve(this.close());
  }

  #own(name: string): TemplateClient {
    if (this.#client) return this.#client;
    throw new BtcError(`Cannot call BlockTemplate.${name}: the template has been disposed of`);
  }

  async #call<T>(
    name: string,
    start: (client: TemplateClient, context: ContextInit) => Promise<T>,
    options: CallOptions | undefined,
  ): Promise<T> {
    // A call that waits for a thread must outlive the template's disposal.
    using client = dup(this.#own(name));
    const threadClass = name === "submitSolution" ? "work" : "quick";
    return await this.#session.run({
      label: `BlockTemplate.${name}`,
      threadClass,
      start: (context) => start(client, context),
    }, options);
  }

  async #waitSlice(
    client: TemplateClient,
    { ms, timeout }: Slice,
    feeThreshold: bigint,
    signal: AbortSignal,
  ): Promise<TemplateClient | null> {
    const [state, session, label] = [this.#state, this.#session, "BlockTemplate.waitNext"];
    await state.lane.acquire();
    let returned: Promise<unknown> = Promise.resolve();
    let [isInterrupted, isStopping] = [false, false];
    const wait = async (context: ContextInit): Promise<TemplateClient | null> => {
      const began = performance.now();
      const { result } = await client.waitNext({ context, options: { timeout: ms, feeThreshold } });
      // Only the time tells a timeout from an interrupt, and only our own record that from a stop.
      const isEarly = result === null && performance.now() - began < ms - EARLY_MS;
      isStopping = isEarly && !isInterrupted && !state.isStale;
      state.isStale = isInterrupted && (!isEarly || state.isStale);
      return result;
    };
    try {
      const next = await session.run({
        label,
        threadClass: "wait",
        start: (context) => returned = wait(context),
        interrupt: () => {
          isInterrupted = true;
          session.track(client.interruptWait());
        },
        discard: (late) => late?.[Symbol.dispose](),
      }, { signal, timeout });
      return isStopping ? await session.stopping(label) : next;
    } finally {
      const leave = (): void => state.lane.release();
      returned.then(leave, leave);
    }
  }
}
