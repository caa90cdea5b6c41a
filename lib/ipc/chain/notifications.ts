// The node calls us back. It aborts if a callback fails or we leave while subscribed, and stalls if
// we are slow. So every callback only queues its event, and the user's code runs afterwards.

import type { RawBlock } from "../../bitcoin/references.ts";
import { decodeTransaction, type Transaction } from "../../bitcoin/transaction.ts";
import { onAbort, sleep } from "../../common/async.ts";
import { BtcError, ConnectionError } from "../../common/errors.ts";
import { Queue } from "../../common/queue.ts";
import type * as wire from "../../generated/ipc/chain.ts";
import type { Mining } from "../mining/mining.ts";
import { readHash, readRef } from "../session/arguments.ts";
import type { Session } from "../session/session.ts";
import { decodeLocator } from "./found_block.ts";

/** Why a transaction left the mempool. One that is mined is not reported. */
export type RemovalReason = "expiry" | "sizelimit" | "reorg" | "block" | "conflict" | "replaced";

/** A block that joined or left the active chain. */
export interface NotifiedBlock extends RawBlock {
  /** The hash of its parent. */
  previousHash: string;
}

/**
 * What the node tells. Events come in order, and one that returns a promise holds back the next.
 */
export interface ChainNotifications {
  /** A transaction entered the mempool. */
  transactionAddedToMempool?(transaction: Transaction): unknown;
  /** A transaction left the mempool without being mined. */
  transactionRemovedFromMempool?(transaction: Transaction, reason: RemovalReason): unknown;
  /** A block joined the active chain. Those of a background sync are left out. */
  blockConnected?(block: NotifiedBlock): unknown;
  /** A block left the active chain. */
  blockDisconnected?(block: NotifiedBlock): unknown;
  /** The tip has settled, after one or more blocks. */
  updatedBlockTip?(): unknown;
  /** The node wrote its state to disk, up to the first block of this locator. */
  chainStateFlushed?(locator: string[]): unknown;
}

/** Notifications that are being delivered. */
export interface Subscription extends AsyncDisposable {
  /** Settles once unsubscribed. It rejects if a handler threw or fell behind, or the node went. */
  readonly closed: Promise<void>;
  /** Unsubscribes, and drops the events that wait. It throws what a handler threw. */
  close(): Promise<void>;
}

const REASONS: RemovalReason[] = ["expiry", "sizelimit", "reorg", "block", "conflict", "replaced"];
const MAX_QUEUED_BYTES = 256 * 2 ** 20;
/** What an event costs beside its data. */
const EVENT_BYTES = 512;

const toBlock = (info: wire.BlockInfo): NotifiedBlock => ({
  ...readRef(info),
  previousHash: info.prevHash.length === 0 ? "00".repeat(32) : readHash(info.prevHash),
  data: info.data,
});

/** The object that the node calls. `post` must not throw. */
export function receiver(
  to: ChainNotifications,
  post: (bytes: number, deliver: () => unknown) => void,
  destroyed: () => void = () => {},
): wire.ChainNotificationsServer {
  return {
    destroy: () => destroyed(),
    transactionAddedToMempool: ({ tx }) =>
      post(tx.length, () => to.transactionAddedToMempool?.(decodeTransaction(tx))),
    transactionRemovedFromMempool: ({ tx, reason }) =>
      post(
        tx.length,
        () => to.transactionRemovedFromMempool?.(decodeTransaction(tx), REASONS[reason]),
      ),
    blockConnected: ({ role, block }) => {
      if (block && !role?.historical) {
        post(block.data.length, () => to.blockConnected?.(toBlock(block)));
      }
    },
    blockDisconnected: ({ block }) => {
      if (block) post(block.data.length, () => to.blockDisconnected?.(toBlock(block)));
    },
    updatedBlockTip: () => post(0, () => to.updatedBlockTip?.()),
    chainStateFlushed: ({ role, locator }) => {
      if (!role?.historical) {
        post(locator.length, () => to.chainStateFlushed?.(decodeLocator(locator)));
      }
    },
  };
}

export class Subscriber implements Subscription {
  readonly closed: Promise<void>;
  readonly #session: Session;
  readonly #events = new Queue<{ bytes: number; deliver(): unknown }>();
  readonly #ended = new AbortController();
  readonly #cleanup = (): Promise<void> => this.#end();
  #bytes = 0;
  #isDelivering = false;
  #handler: Promise<wire.Handler | null> = Promise.resolve(null);
  #destroyed: Promise<void> | undefined;
  #ending: Promise<void> | undefined;
  #thrown: { error: unknown } | undefined;
  #settle!: { resolve(): void; reject(error: unknown): void };

  constructor(session: Session) {
    this.#session = session;
    this.closed = new Promise((resolve, reject) => this.#settle = { resolve, reject });
    this.closed.catch(() => {});
  }

  async open(
    chain: wire.Chain,
    mining: Mining,
    to: ChainNotifications,
    signal: AbortSignal | undefined,
  ): Promise<void> {
    let notifications: wire.ChainNotificationsServer;
    this.#destroyed = new Promise((destroyed) => {
      notifications = receiver(to, (bytes, deliver) => this.#post(bytes, deliver), destroyed);
    });
    this.#session.cleanups.add(this.#cleanup);
    try {
      await this.#session.run({
        label: "Chain.handleNotifications",
        start: (context) => {
          const call = chain.handleNotifications({ context, notifications });
          this.#handler = call.then(({ result }) => result, () => null);
          return call;
        },
      }, { signal });
    } catch (error) {
      await this.#end();
      throw error;
    }
    const stopListening = onAbort(signal, () => this.#end());
    this.closed.then(stopListening, stopListening);
    this.#watchForStop(mining).catch((error) => this.#end({ error }));
  }

  async close(): Promise<void> {
    await this.#end();
    const thrown = this.#thrown;
    this.#thrown = undefined;
    if (thrown) throw thrown.error;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** A wait for the tip is the only call that tells when the node begins to stop. */
  async #watchForStop(mining: Mining): Promise<never> {
    const { signal } = this.#ended;
    for (let tip = await mining.getTip({ signal });;) {
      tip = await mining.waitTipChanged(tip.hash, { signal });
    }
  }

  #post(bytes: number, deliver: () => unknown): void {
    if (this.#ending) return;
    this.#events.push({ bytes: bytes + EVENT_BYTES, deliver });
    if ((this.#bytes += bytes + EVENT_BYTES) > MAX_QUEUED_BYTES) {
      this.#end(
        this.#thrown = {
          error: new BtcError("The handler fell 256 MiB of notifications behind the node"),
        },
      );
    } else if (!this.#isDelivering) this.#deliver();
  }

  async #deliver(): Promise<void> {
    this.#isDelivering = true;
    try {
      // The node's answer is written first, in case the handler blocks.
      await sleep(0);
      for (let event; !this.#ending && (event = this.#events.shift());) {
        await event.deliver();
        this.#bytes -= event.bytes;
      }
    } catch (error) {
      this.#end(this.#thrown = { error });
    }
    this.#isDelivering = false;
  }

  #end(failure?: { error: unknown }): Promise<void> {
    return this.#ending ??= this.#unsubscribe().then(() => {
      this.#session.cleanups.delete(this.#cleanup);
      if (failure) return this.#settle.reject(failure.error);
      if (!this.#session.isStopping) return this.#settle.resolve();
      const message = "The notifications have ended: the node is stopping";
      this.#settle.reject(new ConnectionError(message));
    });
  }

  async #unsubscribe(): Promise<void> {
    this.#ended.abort();
    using handler = await this.#handler;
    if (handler === null) return;
    try {
      await this.#session.runLast((context) => handler.disconnect({ context }));
      await Promise.race([this.#destroyed, this.#session.closed]);
    } catch {
      // The connection is gone, and the subscription with it.
    }
  }
}
