// The callers who wait, and the requests that travel for them. Joined calls have a ticket each and
// share a flight, so that each keeps its own timeout and abort.

import { Alarm } from "../common/alarm.ts";
import { onAbort } from "../common/async.ts";
import { BtcError, ConnectionError, TimeoutError } from "../common/errors.ts";
import type { Exchange, Nature } from "./transport.ts";

/** An exchange that is given up when all its callers have left. */
export class Flight implements Exchange {
  sent = false;
  readonly #controller = new AbortController();
  readonly signal: AbortSignal = this.#controller.signal;
  #callers: number;

  constructor(
    readonly body: string,
    readonly wallet: string | undefined,
    readonly nature: Nature,
    tickets: readonly Ticket[],
  ) {
    this.#callers = tickets.length;
    for (const ticket of tickets) ticket.flight = this;
  }

  leave(): void {
    if (--this.#callers === 0) this.#controller.abort();
  }
}

/** One caller's wait. */
export interface Ticket {
  /** The method, for messages. */
  readonly label: string;
  readonly timeout: number;
  readonly deadline: number;
  /** What carries the call. It is told when the caller stops waiting. */
  flight: Pick<Flight, "sent" | "leave"> | undefined;
  resolve(value: unknown): void;
  reject(reason: unknown): void;
}

/** Gives each member of a batch its outcome. */
export function settleEach(
  members: readonly Pick<Ticket, "resolve" | "reject">[],
  outcomes: readonly PromiseSettledResult<unknown>[],
): void {
  outcomes.forEach((outcome, index) => {
    if (outcome.status === "fulfilled") members[index].resolve(outcome.value);
    else members[index].reject(outcome.reason);
  });
}

/** What ends a wait early. */
export interface Limits {
  readonly timeout: number;
  readonly signal: AbortSignal | undefined;
}

/** The open tickets of one client and its views. */
export class Tickets {
  readonly #open = new Set<Ticket>();
  readonly #alarm = new Alarm((now) => this.#expire(now));
  #closed = false;

  /** Hands a new ticket to `start`, and settles as that ticket does. */
  issue(
    label: string,
    { timeout, signal }: Limits,
    start: (ticket: Ticket) => void,
  ): Promise<unknown> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      if (this.#closed) throw new BtcError(`Cannot call ${label}: the client is closed`);
      const ticket: Ticket = {
        label,
        timeout,
        deadline: timeout === 0 ? Infinity : performance.now() + timeout,
        flight: undefined,
        resolve: (value) => {
          end();
          resolve(value);
        },
        reject: (reason) => {
          end();
          reject(reason);
        },
      };
      const stopListening = signal && onAbort(signal, () => this.#abandon(ticket, signal.reason));
      const end = (): void => {
        this.#open.delete(ticket);
        stopListening?.();
      };
      this.#open.add(ticket);
      this.#alarm.set(ticket.deadline);
      start(ticket);
    });
  }

  isOpen(ticket: Ticket): boolean {
    return this.#open.has(ticket);
  }

  /** Fails every open ticket, and every later one. */
  close(): void {
    this.#closed = true;
    for (const ticket of this.#open) {
      const sent = ticket.flight?.sent ?? false;
      const message = `The client was closed during ${ticket.label}: ` +
        (sent ? "the outcome is unknown" : "the call was not sent");
      this.#abandon(ticket, new ConnectionError(message, { sent }));
    }
  }

  #abandon(ticket: Ticket, reason: unknown): void {
    ticket.reject(reason);
    ticket.flight?.leave();
  }

  #expire(now: number): number {
    let next = Infinity;
    for (const ticket of this.#open) {
      if (ticket.deadline > now) {
        next = Math.min(next, ticket.deadline);
        continue;
      }
      const sent = ticket.flight?.sent ?? false;
      const fate = sent
        ? "the outcome is unknown, as the node carries on and the call may still run"
        : "the call was not sent, as the node was busy or out of reach";
      const message = `No reply to ${ticket.label} in ${ticket.timeout} ms: ${fate}. ` +
        "A timeout of 0 means none";
      this.#abandon(ticket, new TimeoutError(message, { sent }));
    }
    return next;
  }
}
