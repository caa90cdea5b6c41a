// JSON-RPC through a gateway. It connects on demand, and again after the gateway has restarted.

import { CapnpError } from "../../capnp/error.ts";
import { abortable, sleep } from "../../common/async.ts";
import { amendError, BtcError, ProtocolError } from "../../common/errors.ts";
import { Semaphore } from "../../common/semaphore.ts";
import type { GatewayTarget } from "../../config/target.ts";
import type { Failure, GrantInfo } from "../../generated/ipc/gateway.ts";
import type { CallQueue } from "../../rpc/call_kind.ts";
import type { Exchange, Reply, RpcTransport } from "../../rpc/transport.ts";
import { toError } from "./failures.ts";
import { addressOfGateway, explainException, type GatewayAddress, GatewayLink } from "./link.ts";

/** The requests of each queue that may be open at once. They fit the default caps of a grant. */
const PLACES: Readonly<Record<CallQueue, number>> = { quick: 2, work: 8, wait: 4, urgent: 2 };
const CONNECT_TIMEOUT_MS = 30_000;
/**
 * A call that cannot be repeated must not be lost on a connection that has died unnoticed. So it
 * takes one on which the gateway was heard a moment ago, and else asks for a sign first.
 */
const MAX_SILENCE_FOR_CHANGES_MS = 100;

export class GatewayTransport implements RpcTransport {
  readonly address: string;
  readonly #gateway: GatewayAddress;
  readonly #maxReplySize: number;
  readonly #queues: Readonly<Record<CallQueue, Semaphore>>;
  readonly #closed = new AbortController();
  #current: GatewayLink | undefined;
  #opening: Promise<GatewayLink> | undefined;

  /** With `concurrency`, quick reads and other calls share so many places. */
  constructor(target: GatewayTarget, concurrency?: number) {
    this.#gateway = addressOfGateway(target);
    this.address = this.#gateway.shown;
    this.#maxReplySize = target.maxReplySize ?? Infinity;
    const work = new Semaphore(concurrency ?? PLACES.work);
    this.#queues = {
      quick: concurrency === undefined ? new Semaphore(PLACES.quick) : work,
      work,
      wait: new Semaphore(PLACES.wait),
      urgent: new Semaphore(PLACES.urgent),
    };
  }

  async send(exchange: Exchange): Promise<Reply> {
    exchange.route = `gateway ${this.address}`;
    const queue = this.#queues[exchange.kind.queue];
    const turn = queue.acquire(exchange.signal);
    if (turn) await turn;
    try {
      return await this.#sendUntilTaken(exchange);
    } finally {
      queue.release();
    }
  }

  /** What the gateway says of the grant. */
  async describe(signal?: AbortSignal): Promise<GrantInfo> {
    const link = await abortable(this.#link(CONNECT_TIMEOUT_MS), signal);
    return await abortable(link.describe(), signal).catch((error) => {
      throw explainException(error, this.address);
    });
  }

  async close(): Promise<void> {
    this.#closed.abort(new BtcError("Cannot connect: the client is closed"));
    await this.#opening?.catch(() => {});
    await this.#current?.close();
  }

  /** Sends again for as long as the gateway says that it is busy, and has passed nothing on. */
  async #sendUntilTaken(exchange: Exchange): Promise<Reply> {
    const wasSent = exchange.sent;
    while (true) {
      const { reply, failure } = await this.#sendOnce(exchange);
      if (failure === null) return this.#checked(reply);
      exchange.sent = wasSent || failure.sent;
      const pause = failure.retryAfter * (1 + Math.random() / 2);
      const mayWait = !exchange.hasStandby && performance.now() + pause < exchange.deadline;
      if (failure.kind !== "busy" || failure.sent || !mayWait) {
        throw toError(failure, exchange.methods);
      }
      await sleep(Math.max(pause, 1), exchange.signal);
    }
  }

  async #sendOnce(exchange: Exchange): Promise<{ reply: string; failure: Failure | null }> {
    const { body: request, wallet, signal } = exchange;
    const link = await abortable(this.#liveLink(exchange), signal);
    signal.throwIfAborted();
    exchange.sent = true;
    try {
      const hasWallet = wallet !== undefined;
      return await link.gateway.execute({ request, wallet, hasWallet }, { signal });
    } catch (error) {
      if (error instanceof CapnpError && error.kind === "disconnected") link.isOpen = false;
      throw explainException(error, this.address);
    }
  }

  /** Gives a link that is fit for this request. Nothing of the request has been sent if it fails. */
  async #liveLink({ kind, patience }: Exchange): Promise<GatewayLink> {
    const timeout = Math.min(patience, CONNECT_TIMEOUT_MS);
    const link = await this.#link(timeout);
    if (kind.isRead || link.silence < MAX_SILENCE_FOR_CHANGES_MS) return link;
    try {
      await link.describe();
      return link;
    } catch (error) {
      if (!(error instanceof BtcError)) throw error;
      if (!(error instanceof CapnpError && error.kind === "disconnected")) {
        throw explainException(amendError(error, { sent: false }), this.address);
      }
      link.isOpen = false;
      return await this.#link(timeout);
    }
  }

  async #link(timeout: number): Promise<GatewayLink> {
    if (this.#current?.isOpen) return this.#current;
    const { signal } = this.#closed;
    signal.throwIfAborted();
    this.#opening ??= GatewayLink.open(this.#gateway, { signal, timeout })
      .then((link) => this.#current = link)
      .finally(() => this.#opening = undefined);
    return await this.#opening;
  }

  #checked(text: string): Reply {
    if (text.length <= this.#maxReplySize) return { text };
    throw new ProtocolError(
      `Cannot read the reply: it is over the limit of ${this.#maxReplySize} bytes; ` +
        "the option maxReplySize raises it",
      { sent: true },
    );
  }
}
