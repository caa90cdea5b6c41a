import { ForbiddenError } from "../common/errors.ts";
import { type CallLimits, type PendingCall, PendingCalls } from "../common/pending_calls.ts";
import { Queue } from "../common/queue.ts";
import { natureOfBatch } from "./call_kind.ts";
import { decodeBatch, decodeReply, encodeBatch, type RpcRequest } from "./message.ts";
import { isRefusal, isStarting } from "./refusals.ts";
import type { Exchange, Nature, Transport } from "./transport.ts";

/** Joined requests on their way at once. Calls made meanwhile gather for the next. */
const JOINED_FLIGHTS = 2;
const JOINED_MEMBERS = 256;
const JOINED_MEMBER_LENGTH = 512;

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
    tickets: readonly PendingCall[],
  ) {
    this.#callers = tickets.length;
    for (const ticket of tickets) ticket.carrier = this;
  }

  abandon(): void {
    if (--this.#callers === 0) this.#controller.abort();
  }
}
/** Gives each member of a batch its outcome. */
export function settleEach(
  members: readonly Pick<PendingCall, "resolve" | "reject">[],
  outcomes: readonly PromiseSettledResult<unknown>[],
): void {
  outcomes.forEach((outcome, index) => {
    if (outcome.status === "fulfilled") members[index].resolve(outcome.value);
    else members[index].reject(outcome.reason);
  });
}

interface Member {
  readonly request: RpcRequest;
  readonly ticket: PendingCall;
}

/** Turns calls into requests for a transport, and joins the quick ones that wait together. */
export class Dispatcher {
  readonly #transport: Transport;
  readonly #tickets = new PendingCalls();
  /** The calls that wait to be joined, by wallet. */
  readonly #gathered = new Map<string | undefined, Queue<Member>>();
  /** Methods that a whitelist bars. One of them would sink every batch that it is in. */
  readonly #barred = new Set<string>();
  #joins: boolean;
  #lastId = 0;
  #flights = 0;
  #scheduled = false;

  constructor(transport: Transport, joins: boolean) {
    this.#transport = transport;
    this.#joins = joins;
  }

  nextId(): number {
    return this.#lastId = this.#lastId % 0x7fffffff + 1;
  }

  call(request: RpcRequest, wallet: string | undefined, limits: CallLimits): Promise<unknown> {
    return this.#tickets.add(request.method, limits, (ticket) => {
      const joinable = this.#joins && request.nature === "quick" &&
        request.text.length <= JOINED_MEMBER_LENGTH && !this.#barred.has(request.method);
      if (joinable) this.#gather({ request, ticket }, wallet);
      else this.#sendAlone({ request, ticket }, wallet);
    });
  }

  batch(
    requests: readonly RpcRequest[],
    wallet: string | undefined,
    limits: CallLimits,
  ): Promise<PromiseSettledResult<unknown>[]> {
    return this.#tickets.add("a batch", limits, (ticket) => {
      const flight = new Flight(encodeBatch(requests), wallet, natureOfBatch(requests), [ticket]);
      this.#transport.send(flight).then((text) => decodeBatch(text, requests))
        .then(ticket.resolve, ticket.reject);
    }) as Promise<PromiseSettledResult<unknown>[]>;
  }

  close(): Promise<void> {
    this.#tickets.close();
    return this.#transport.close();
  }

  #gather(member: Member, wallet: string | undefined): void {
    let queue = this.#gathered.get(wallet);
    if (queue === undefined) this.#gathered.set(wallet, queue = new Queue());
    queue.push(member);
    this.#schedule();
  }

  /** Sends once the code that is running now has made all its calls. No timer is involved. */
  #schedule(): void {
    if (this.#scheduled || this.#gathered.size === 0) return;
    this.#scheduled = true;
    Promise.resolve().then(() => {
      this.#scheduled = false;
      this.#flush();
    });
  }

  #flush(): void {
    for (const [wallet, queue] of this.#gathered) {
      if (this.#flights === JOINED_FLIGHTS) return;
      const members: Member[] = [];
      while (queue.size > 0 && members.length < JOINED_MEMBERS) {
        const member = queue.shift()!;
        if (this.#tickets.isOpen(member.ticket)) members.push(member);
      }
      // What is left goes to the back, so that no wallet starves another.
      this.#gathered.delete(wallet);
      if (queue.size > 0) this.#gathered.set(wallet, queue);
      if (members.length > 0) this.#fly(members, wallet);
    }
  }

  async #fly(members: Member[], wallet: string | undefined): Promise<void> {
    this.#flights++;
    if (members.length === 1) await this.#sendAlone(members[0], wallet);
    else if (this.#joins) await this.#sendJoined(members, wallet);
    else await this.#sendEach(members, wallet);
    this.#flights--;
    this.#schedule();
  }

  async #sendAlone({ request, ticket }: Member, wallet: string | undefined): Promise<void> {
    if (!this.#tickets.isOpen(ticket)) return;
    const flight = new Flight(request.text, wallet, request.nature, [ticket]);
    try {
      ticket.resolve(decodeReply(await this.#transport.send(flight), request));
    } catch (error) {
      if (error instanceof ForbiddenError && request.nature === "quick") {
        this.#barred.add(request.method);
      }
      ticket.reject(error);
    }
  }

  async #sendEach(members: Member[], wallet: string | undefined): Promise<void> {
    await Promise.all(members.map((member) => this.#sendAlone(member, wallet)));
  }

  async #sendJoined(members: Member[], wallet: string | undefined): Promise<void> {
    const requests = members.map(({ request }) => request);
    const tickets = members.map(({ ticket }) => ticket);
    const flight = new Flight(encodeBatch(requests), wallet, "quick", tickets);
    try {
      settleEach(tickets, decodeBatch(await this.#transport.send(flight), requests));
    } catch (error) {
      if (!isRefusal(error)) return tickets.forEach((ticket) => ticket.reject(error));
      const joins = this.#joins;
      this.#joins = false;
      await this.#sendEach(members, wallet);
      // Unless a member or the warm-up is to blame, the server refuses batches as such.
      const isExcused = isStarting(error) ||
        requests.some(({ method }) => this.#barred.has(method));
      this.#joins ||= joins && isExcused;
    }
  }
}
