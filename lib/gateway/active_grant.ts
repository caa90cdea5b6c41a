// A grant while the gateway serves it: what it is using now, and the one switch that ends it all.

import { abortable, onAbort } from "../common/async.ts";
import { Semaphore } from "../common/semaphore.ts";
import { endOf, type Grant } from "./grant.ts";
import { Policy } from "./policy.ts";
import { Cap, TokenBucket } from "./quotas.ts";
import { Refusal } from "./refusal.ts";
import { ReplyGatherer } from "./reply_gatherer.ts";

const MIB = 2 ** 20;
/** A grant that is further ahead of its rate is refused, so that no call waits here for long. */
const LONGEST_DELAY_MS = 1000;
/**
 * The requests of one grant that may be at the node at once. So one grant cannot take all of the
 * node's threads, and its own reads cannot hold up its payments.
 */
const PLACES_AT_NODE = { reads: 3, changes: 2 };

export class ActiveGrant {
  readonly grant: Grant;
  readonly policy: Policy;
  readonly calls: Cap;
  readonly waits: Cap;
  readonly templates: Cap;
  readonly connections: Cap;
  readonly #rate: TokenBucket;
  readonly #bandwidth: TokenBucket;
  readonly #reads = new Semaphore(PLACES_AT_NODE.reads);
  readonly #changes = new Semaphore(PLACES_AT_NODE.changes);
  readonly #ended = new AbortController();
  readonly #gatherer = new ReplyGatherer();
  readonly #endsAt: number;

  constructor(grant: Grant) {
    const { limits } = grant;
    this.grant = grant;
    this.policy = new Policy(grant);
    this.calls = new Cap(limits.calls, "open calls");
    this.waits = new Cap(limits.waits, "open waits");
    this.templates = new Cap(limits.templates, "block templates");
    this.connections = new Cap(limits.connections, "connections");
    this.#rate = new TokenBucket(limits.rate);
    this.#bandwidth = new TokenBucket(limits.bandwidth * MIB);
    this.#endsAt = endOf(grant);
  }

  /** Aborts, with a `Refusal`, when the grant is revoked or has expired. */
  get ended(): AbortSignal {
    return this.#ended.signal;
  }

  /** Fails what is open, and all that comes later. */
  revoke(): void {
    this.#ended.abort(new Refusal("revoked", `The grant ${this.grant.name} has been revoked`));
  }

  /** Ends the grant if its time is up. */
  checkExpiry(): void {
    if (this.ended.aborted || Date.now() < this.#endsAt) return;
    const { name, expires } = this.grant;
    this.#ended.abort(new Refusal("revoked", `The grant ${name} expired at ${expires}`));
  }

  /** Throws if the grant has ended. */
  checkAlive(): void {
    this.checkExpiry();
    this.ended.throwIfAborted();
  }

  /** Throws if the grant is so far ahead of its rate or its bandwidth that a call should not wait. */
  checkPace(): void {
    const { rate, bandwidth } = this.grant.limits;
    const retryAfter = Math.max(this.#rate.delay, this.#bandwidth.delay);
    if (retryAfter <= LONGEST_DELAY_MS) return;
    const limit = this.#rate.delay > LONGEST_DELAY_MS ? `${rate} calls` : `${bandwidth} MiB`;
    throw new Refusal("busy", `The grant is at its limit of ${limit} a second`, { retryAfter });
  }

  /** Waits until the rate and the bandwidth allow `count` more calls. */
  async pace(count: number, signal: AbortSignal): Promise<void> {
    await this.#bandwidth.spend(0, signal);
    await this.#rate.spend(count, signal);
  }

  /** Counts bytes that came from a client, or go to one. */
  chargeBytes(count: number): void {
    this.#bandwidth.charge(count);
  }

  /**
   * Runs `work` in a place of `cap`. It fails at once when the grant ends or `cancel` aborts, but
   * the place stays taken until `work` is over. So leaving calls behind frees nothing for more.
   */
  run<T>(cap: Cap, cancel: AbortSignal, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    this.checkAlive();
    cancel.throwIfAborted();
    const free = cap.take();
    const controller = new AbortController();
    const stops = [cancel, this.ended].map((signal) =>
      onAbort(signal, () => controller.abort(signal.reason))
    );
    const working = work(controller.signal).finally(() => {
      free();
      for (const stop of stops) stop();
    });
    return abortable(working, controller.signal);
  }

  /** Runs `work` when it is this request's turn among the grant's own. */
  async atNode<T>(isRead: boolean, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    const places = isRead ? this.#reads : this.#changes;
    await places.acquire(signal);
    try {
      this.checkAlive();
      signal.throwIfAborted();
      return await work();
    } finally {
      places.release();
    }
  }

  /** Lets a read's reply wait for others, while the grant has enough calls to keep the node busy. */
  gatherReplies(): Promise<void> {
    return this.#gatherer.wait(this.calls.held > PLACES_AT_NODE.reads);
  }
}
