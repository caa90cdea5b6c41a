// The members of a batch pass the interceptors one by one, and each at its own pace. This puts them
// together again behind the interceptors, in their order.

import { amendError, BtcError, messageOf } from "../common/errors.ts";
import type { OpenCall, OpenCalls } from "../common/open_calls.ts";
import type { Backend, View } from "./backend.ts";
import type { Params } from "./message.ts";

/**
 * How long the members that have arrived wait for the next. An interceptor that lets only a few
 * calls in at once holds the others back until these are answered.
 */
const STALL_MS = 250;

/** A member that has passed the interceptors. */
interface Arrival {
  readonly method: string;
  readonly params: Params;
  readonly asText: boolean;
  readonly view: View;
  readonly caller: OpenCall;
}

/** The place of one member in the batch. */
export interface Slot {
  /** Sends the member in its place. A second call, as from a retry, goes alone. */
  send(method: string, params: Params, asText: boolean, view: View): Promise<unknown>;
  /** Gives the place up if it is still empty, because an interceptor has answered or refused. */
  release(): void;
}

export class BatchGatherer {
  readonly #backend: Backend;
  readonly #held: OpenCalls;
  readonly #view: View;
  /** `undefined` stands for a member that is still with the interceptors, `null` for none. */
  readonly #slots: (Arrival | null | undefined)[] = [];
  #filled = 0;
  #flushed = 0;
  #stallTimer: ReturnType<typeof setTimeout> | undefined;
  #hasStalled = false;
  /** The requests so far. Each begins when the one before it has been answered. */
  #sending: Promise<void> = Promise.resolve();
  #hasAnswer = false;
  /** The request that failed, with what each of its members was told. */
  #failure: { error: unknown; told: unknown[] } | undefined;

  constructor(backend: Backend, held: OpenCalls, view: View) {
    this.#backend = backend;
    this.#held = held;
    this.#view = view;
  }

  reserve(): Slot {
    const index = this.#slots.push(undefined) - 1;
    const isEmpty = (): boolean => this.#slots[index] === undefined;
    return {
      send: (method, params, asText, view) => {
        if (!isEmpty()) return this.#backend.call(method, params, asText, view);
        return this.#held.add(method, view, (caller) => {
          this.#fill(index, { method, params, asText, view, caller });
        });
      },
      release: () => {
        if (isEmpty()) this.#fill(index, null);
      },
    };
  }

  /** The failure of the batch as a whole, unless an interceptor has made up for it. */
  failureAmong(errors: ReadonlySet<unknown>): { error: unknown } | undefined {
    const isUncured = this.#failure?.told.every((error) => errors.has(error));
    return isUncured && !this.#hasAnswer ? this.#failure : undefined;
  }

  #fill(index: number, arrival: Arrival | null): void {
    this.#slots[index] = arrival;
    this.#filled++;
    clearTimeout(this.#stallTimer);
    if (this.#filled === this.#slots.length) return this.#flush();
    this.#stallTimer = setTimeout(() => {
      this.#hasStalled = true;
      this.#flush();
    }, this.#hasStalled ? 0 : STALL_MS);
  }

  /** Sends the members up to the first that has not arrived. A batch goes to one wallet. */
  #flush(): void {
    const groups: Arrival[][] = [];
    while (this.#slots[this.#flushed] !== undefined) {
      const arrival = this.#slots[this.#flushed];
      this.#flushed++;
      if (!arrival) continue;
      const group = groups.at(-1);
      if (group && group[0].view.wallet === arrival.view.wallet) group.push(arrival);
      else groups.push([arrival]);
    }
    for (const group of groups) this.#sending = this.#sending.then(() => this.#send(group));
  }

  async #send(group: Arrival[]): Promise<void> {
    const members = group.filter(({ caller }) => this.#held.isOpen(caller));
    if (members.length === 0) return;
    if (this.#failure) return this.#refuse(members, this.#failure.error);
    // The request is dropped, if it has not left yet, once all its members have stopped waiting.
    const everyoneLeft = new AbortController();
    let waiting = members.length;
    const abandon = (): void => {
      waiting--;
      if (waiting === 0) everyoneLeft.abort();
    };
    const batch = this.#backend.batch({
      ...this.#view,
      wallet: members[0].view.wallet,
      signal: everyoneLeft.signal,
      onRequest: (request) => members.forEach(({ view }) => view.onRequest?.(request)),
    });
    const outcomes = Promise.allSettled(members.map(({ method, params, asText, caller }) => {
      // From here on, the timeout is that of the request, which knows whether it has left.
      caller.deadline = Infinity;
      caller.carrier = { sent: true, abandon };
      return batch.add(method, params, asText);
    }));
    const failure = await batch.send().then(() => undefined, (error) => ({ error }));
    const settled = await outcomes;
    const told = settled.flatMap((each) => each.status === "rejected" ? [each.reason] : []);
    if (failure) this.#failure = { ...failure, told };
    else this.#hasAnswer = true;
    settled.forEach((outcome, index) => {
      if (outcome.status === "fulfilled") members[index].caller.resolve(outcome.value);
      else members[index].caller.reject(outcome.reason);
    });
  }

  /** What comes after a request that failed must not run, since it may build on it. */
  #refuse(members: Arrival[], cause: unknown): void {
    const message = `The call was not sent. ${messageOf(cause)}`;
    const error = cause instanceof BtcError ? amendError(cause, { message, sent: false }) : cause;
    for (const { caller } of members) caller.reject(error);
  }
}
