// Queues the node's events for a handler. The February branch aborts if its subscriber leaves, or
// is still there when it stops, so every way to end goes through unsubscribing.

import { onAbort, sleep } from "../../common/async.ts";
import { BtcError, ConnectionError } from "../../common/errors.ts";
import { Queue } from "../../common/queue.ts";
import type * as wire from "../../generated/ipc/chain.ts";
import type { Session } from "../session/session.ts";
import type { ChainCaller } from "./caller.ts";
import { type ChainEvent, type ChainNotifications, createReceiver } from "./notifications.ts";

/** Notifications that are being delivered. */
export interface Subscription extends AsyncDisposable {
  /** Settles once unsubscribed. It rejects if a handler threw or fell behind, or the node went. */
  readonly closed: Promise<void>;
  /** Unsubscribes, and drops the events that wait. It throws what a handler threw. */
  close(): Promise<void>;
}

/** What was thrown. It is wrapped, because anything can be thrown, even `undefined`. */
interface Failure {
  error: unknown;
}

const MAX_QUEUED_BYTES = 256 * 2 ** 20;
/** The memory that a queued event is taken to need, beside its data. */
const EVENT_OVERHEAD_BYTES = 512;

export class Subscriber implements Subscription {
  readonly closed: Promise<void>;
  readonly #caller: ChainCaller;
  readonly #session: Session;
  readonly #handler: ChainNotifications;
  readonly #events = new Queue<ChainEvent>();
  readonly #ended = new AbortController();
  #queuedBytes = 0;
  #isDelivering = false;
  /** The node's capability by which to unsubscribe, or `null` if we never subscribed. */
  #registration: Promise<wire.Handler | null> = Promise.resolve(null);
  /** Settles when the node has let go of our receiver. */
  #destroyed: Promise<void> = Promise.resolve();
  #unsubscribing: Promise<void> | undefined;
  #ending: Promise<void> | undefined;
  /** The handler's failure, until `close` has thrown it. */
  #handlerFailure: Failure | undefined;
  #resolveClosed!: () => void;
  #rejectClosed!: (error: unknown) => void;

  /** What the session runs before it closes its socket. */
  readonly #cleanup = async (): Promise<void> => {
    await this.#end();
    await this.#unsubscribing;
  };

  constructor(caller: ChainCaller, handler: ChainNotifications) {
    this.#caller = caller;
    this.#session = caller.session;
    this.#handler = handler;
    this.closed = new Promise((resolve, reject) => {
      this.#resolveClosed = resolve;
      this.#rejectClosed = reject;
    });
    // Nobody has to await it.
    this.closed.catch(() => {});
  }

  /** Subscribes at the node. */
  async open(signal: AbortSignal | undefined): Promise<void> {
    const chain = this.#caller.requireClient("handleNotifications");
    let notifications: wire.ChainNotificationsServer;
    this.#destroyed = new Promise((resolve) => {
      notifications = createReceiver((event) => this.#enqueue(event), resolve);
    });
    this.#session.cleanups.add(this.#cleanup);
    try {
      await this.#session.run({
        label: "Chain.handleNotifications",
        start: (context) => {
          const call = chain.handleNotifications({ context, notifications });
          // Even if the caller gives up, the node subscribes us, and we must undo that.
          this.#registration = call.then(({ result }) => result, () => null);
          return call;
        },
      }, { signal });
    } catch (error) {
      await this.#end();
      throw error;
    }
    const stopListening = onAbort(signal, () => this.#end());
    this.closed.then(stopListening, stopListening);
    this.#watchForStop().catch((error) => this.#end({ error }));
  }

  async close(): Promise<void> {
    await this.#end();
    const failure = this.#handlerFailure;
    this.#handlerFailure = undefined;
    if (failure) throw failure.error;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Keeps a wait for the tip open, because no other call tells when the node begins to stop. */
  async #watchForStop(): Promise<never> {
    const { mining } = this.#caller;
    const { signal } = this.#ended;
    let tip = await mining.getTip({ signal });
    while (true) tip = await mining.waitTipChanged(tip.hash, { signal });
  }

  #enqueue(event: ChainEvent): void {
    if (this.#ending) return;
    this.#events.push(event);
    this.#queuedBytes += event.size + EVENT_OVERHEAD_BYTES;
    if (this.#queuedBytes > MAX_QUEUED_BYTES) {
      const message = "The handler fell 256 MiB of notifications behind the node";
      this.#failHandler(new BtcError(message, { sent: true }));
    } else if (!this.#isDelivering) {
      this.#deliverQueued();
    }
  }

  async #deliverQueued(): Promise<void> {
    this.#isDelivering = true;
    try {
      // Our answer to the node is written first, in case the handler blocks the process.
      await sleep(0);
      while (!this.#ending) {
        const event = this.#events.shift();
        if (event === undefined) break;
        await event.deliverTo(this.#handler);
        this.#queuedBytes -= event.size + EVENT_OVERHEAD_BYTES;
      }
    } catch (error) {
      this.#failHandler(error);
    }
    this.#isDelivering = false;
  }

  #failHandler(error: unknown): void {
    this.#handlerFailure = { error };
    this.#end(this.#handlerFailure);
  }

  /** Unsubscribes, and settles `closed`. Only the first call has an effect, and none rejects. */
  #end(failure?: Failure): Promise<void> {
    this.#ending ??= this.#unsubscribeAndSettle(failure);
    return this.#ending;
  }

  async #unsubscribeAndSettle(failure: Failure | undefined): Promise<void> {
    this.#ended.abort();
    this.#unsubscribing = this.#unsubscribe();
    // A session that has given up on a silent node goes on unsubscribing in the background.
    await Promise.race([this.#unsubscribing, this.#session.closed]);
    this.#session.cleanups.delete(this.#cleanup);
    if (failure) {
      this.#rejectClosed(failure.error);
    } else if (this.#session.isStopping) {
      const message = "The notifications have ended: the node is stopping";
      this.#rejectClosed(new ConnectionError(message, { sent: true }));
    } else {
      this.#resolveClosed();
    }
  }

  async #unsubscribe(): Promise<void> {
    using registration = await this.#registration;
    if (registration === null) return;
    try {
      await this.#session.runCleanup((context) => registration.disconnect({ context }));
      await Promise.race([this.#destroyed, this.#session.disconnected]);
    } catch {
      // The connection is gone, and the subscription with it.
    }
  }
}
