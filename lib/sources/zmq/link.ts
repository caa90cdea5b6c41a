// Keeps a subscription to the node that a client is using, where that node has a publisher.

import { sleep } from "../../common/async.ts";
import { ConfigError } from "../../common/errors.ts";
import type { Target } from "../../config/target.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { SequenceFeed } from "./feed.ts";
import { locatePublisher } from "./locate.ts";
import type { SequenceMessage } from "./sequence.ts";
import { subscribe } from "./subscriber.ts";

const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 60_000;

/** A look at the mempool waits this long for a new subscription, and then does without it. */
const PATIENCE_MS = 1000;

/** A subscription that is not ready after this long is given up. Tor may need most of it. */
const CONNECT_TIMEOUT_MS = 120_000;

/** A publisher that has missed so many changes in a row is taken for another node's. */
const MISSES_TO_GIVE_UP = 3;

/** One try to subscribe, and then the subscription. */
interface Attempt {
  readonly controller: AbortController;
  readonly startedAt: number;
  feed?: SequenceFeed;
}

/** It has no timer of its own: the looks at the mempool drive it. */
export class ZmqLink {
  readonly #client: RpcClient;
  readonly #targets: readonly Target[];
  readonly #onNews: () => void;
  #attempt: Attempt | undefined;
  #lastTarget: Target | undefined;
  #retryAt = 0;
  #retryMs = FIRST_RETRY_MS;

  /** `onNews` is called when the mempool may have changed. */
  constructor(client: RpcClient, targets: readonly Target[], onNews: () => void) {
    this.#client = client;
    this.#targets = targets;
    this.#onNews = onNews;
  }

  /** The feed of the node in use, if there is one. It subscribes when a new try is due. */
  async feed(signal: AbortSignal): Promise<SequenceFeed | undefined> {
    const target = this.#targetInUse();
    if (target !== this.#lastTarget) {
      this.close();
      this.#lastTarget = target;
      this.#retryAt = 0;
    }
    if (this.#attempt !== undefined && this.#hasFailed(this.#attempt)) {
      this.close();
      this.#retryAt = performance.now() + LONGEST_RETRY_MS;
    }
    const isDue = this.#attempt === undefined && performance.now() >= this.#retryAt;
    if (isDue && target !== undefined) {
      const settled = new AbortController();
      this.#run(target, () => settled.abort());
      await sleep(PATIENCE_MS, AbortSignal.any([signal, settled.signal])).catch(() => {});
      signal.throwIfAborted();
    }
    return this.#attempt?.feed;
  }

  close(): void {
    this.#attempt?.controller.abort();
    this.#attempt = undefined;
  }

  #targetInUse(): Target | undefined {
    return this.#targets[this.#client.nodes.findIndex(({ inUse }) => inUse)];
  }

  #hasFailed({ feed, startedAt }: Attempt): boolean {
    if (feed !== undefined) return feed.misses >= MISSES_TO_GIVE_UP;
    return performance.now() - startedAt >= CONNECT_TIMEOUT_MS;
  }

  /** It calls `onSettled` once it has subscribed or failed, and never rejects. */
  async #run(target: Target, onSettled: () => void): Promise<void> {
    const controller = new AbortController();
    const attempt: Attempt = { controller, startedAt: performance.now() };
    this.#attempt = attempt;
    const feed = new SequenceFeed();
    const listener = {
      onSubscribed: (): void => {
        attempt.feed = feed;
        onSettled();
      },
      onMessage: (message: SequenceMessage): void => {
        this.#retryMs = FIRST_RETRY_MS;
        if (feed.push(message)) this.#onNews();
      },
    };
    try {
      const address = await locatePublisher(this.#client, target, controller.signal);
      // After a failover, the address is that of another node.
      if (this.#targetInUse() === target) await subscribe(address, listener, controller.signal);
    } catch (error) {
      if (this.#attempt !== attempt) return;
      // Polling goes on meanwhile, so nothing is lost and the user need not hear of it.
      const isLacking = error instanceof ConfigError;
      this.#retryAt = performance.now() + (isLacking ? LONGEST_RETRY_MS : this.#retryMs);
      this.#retryMs = Math.min(2 * this.#retryMs, LONGEST_RETRY_MS);
      // The last messages may be lost, and a node that restarts may have another mempool.
      if (attempt.feed !== undefined) this.#onNews();
    } finally {
      if (this.#attempt === attempt) this.#attempt = undefined;
      onSettled();
    }
  }
}
