import { sleep } from "../common/async.ts";
import type { RpcClient } from "../rpc/client.ts";
import { BehindError } from "../sources/failures.ts";
import { openSource } from "../sources/open.ts";
import type { Source, SourceContext } from "../sources/source.ts";
import { Retrier } from "./retrier.ts";
import { type LagTopic, StatusReporter, type WatchStatus } from "./status.ts";

/** One run of a stream: its source, its signal, and its way to wait for a node that is behind. */
export class Watch {
  readonly source: Source;
  readonly signal: AbortSignal;
  readonly #reporter: StatusReporter;
  readonly #retrier: Retrier;

  constructor(client: RpcClient, signal: AbortSignal, onStatus: (status: WatchStatus) => void) {
    this.signal = signal;
    this.#reporter = new StatusReporter(onStatus);
    this.#retrier = new Retrier(signal, this.#reporter);
    this.source = openSource(client, this.#retrier);
  }

  /** Repeats requests for a stream that needs calls which the source does not make. */
  get context(): SourceContext {
    return this.#retrier;
  }

  /** From now on, a node that is out of reach no longer ends the stream. */
  markAnswered(): void {
    this.#retrier.hasAnswered = true;
  }

  /** From now on, a call that is refused no longer ends the stream. */
  markRunning(): void {
    this.#retrier.hasRun = true;
  }

  /** Pauses before the next look at a node that is behind, and tells the user if that lasts. */
  async lag(topic: LagTopic, error: BehindError, tipHeight: number): Promise<void> {
    const delay = this.#reporter.lagSeen(topic, error, tipHeight);
    if (delay > 0) await sleep(delay, this.signal);
  }

  /** Notes that the node is no longer behind in this respect. */
  endLag(topic: LagTopic): void {
    this.#reporter.lagEnded(topic);
  }

  /** Gives what `look` finds in the mempool, or `undefined` after a pause if the node is behind. */
  async lookAtMempool<T>(tipHeight: number, look: () => Promise<T>): Promise<T | undefined> {
    try {
      const found = await look();
      this.endLag("mempool");
      return found;
    } catch (error) {
      if (!(error instanceof BehindError)) throw error;
      await this.lag("mempool", error, tipHeight);
      return undefined;
    }
  }
}
