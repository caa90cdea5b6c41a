// Joins the quick reads that wait at the same moment into batches. A lone call is not delayed, and
// each keeps its own result, error, timeout and signal.

import { ForbiddenError } from "../common/errors.ts";
import type { Carrier, OpenCall } from "../common/open_calls.ts";
import { Queue, type QueueEntry } from "../common/queue.ts";
import type { View } from "./backend.ts";
import { type BatchMember, type BatchSplitter, errorFor } from "./batch_splitter.ts";
import type { EncodedCall, Outcome } from "./message.ts";
import { InFlightRequest } from "./request.ts";
import type { RequestSender } from "./sender.ts";

/** The joined requests that are on their way at once. Calls made meanwhile gather for the next. */
const MAX_IN_FLIGHT = 2;
/** A call whose text is longer goes alone, so that a joined request stays small. */
const MAX_CALL_LENGTH = 512;

/** A call that waits to be joined, and then for its part of the reply. */
class JoinedCall implements BatchMember, Carrier {
  readonly sent = false;
  isSettled = false;
  readonly #queue: Queue<JoinedCall>;
  readonly #entry: QueueEntry<JoinedCall>;

  constructor(
    readonly call: EncodedCall,
    readonly caller: OpenCall,
    readonly view: View,
    queue: Queue<JoinedCall>,
  ) {
    this.#queue = queue;
    this.#entry = queue.push(this);
  }

  abandon(): void {
    this.#queue.remove(this.#entry);
  }

  resolve(value: unknown): void {
    this.isSettled = true;
    this.caller.resolve(value);
  }

  reject(reason: unknown): void {
    this.isSettled = true;
    this.caller.reject(reason);
  }
}

export class Joiner {
  readonly #sender: RequestSender;
  readonly #splitter: BatchSplitter;
  readonly #maxSize: number;
  readonly #isWaiting: (caller: OpenCall) => boolean;
  /** The calls that wait to be joined, by wallet. */
  readonly #gathered = new Map<string | undefined, Queue<JoinedCall>>();
  /** The methods that a whitelist bars. Core refuses a whole batch that has one of them. */
  readonly #barred = new Set<string>();
  #inFlight = 0;
  #isFlushDue = false;

  constructor(
    sender: RequestSender,
    splitter: BatchSplitter,
    maxSize: number,
    isWaiting: (caller: OpenCall) => boolean,
  ) {
    this.#sender = sender;
    this.#splitter = splitter;
    this.#maxSize = maxSize;
    this.#isWaiting = isWaiting;
  }

  /** Whether a call may be joined with others. */
  takes({ kind, text, method }: EncodedCall): boolean {
    return kind.queue === "quick" && text.length <= MAX_CALL_LENGTH && !this.#barred.has(method);
  }

  add(call: EncodedCall, caller: OpenCall, view: View): void {
    let queue = this.#gathered.get(view.wallet);
    if (queue === undefined) {
      queue = new Queue();
      this.#gathered.set(view.wallet, queue);
    }
    caller.carrier = new JoinedCall(call, caller, view, queue);
    this.#flushSoon();
  }

  /** Sends once the code that is running now has made all its calls. No timer is involved. */
  #flushSoon(): void {
    if (this.#isFlushDue || this.#gathered.size === 0) return;
    this.#isFlushDue = true;
    Promise.resolve().then(() => {
      this.#isFlushDue = false;
      this.#flush();
    });
  }

  #flush(): void {
    const size = Math.min(this.#maxSize, this.#splitter.learnedSize);
    for (const [wallet, queue] of this.#gathered) {
      if (this.#inFlight === MAX_IN_FLIGHT) return;
      const members: JoinedCall[] = [];
      while (queue.size > 0 && members.length < size) members.push(queue.shift()!);
      // What is left goes to the back, so that no wallet starves another.
      this.#gathered.delete(wallet);
      if (queue.size > 0) this.#gathered.set(wallet, queue);
      if (members.length > 0) this.#send(members, wallet);
    }
  }

  async #send(members: JoinedCall[], wallet: string | undefined): Promise<void> {
    this.#inFlight++;
    try {
      if (members.length === 1) {
        members[0].resolve(await this.#sendAlone(members[0], wallet));
      } else {
        await this.#splitter.send(members, {
          maxSize: this.#maxSize,
          isolatesBarred: true,
          send: (part) => this.#sendPart(part, wallet),
        });
      }
    } catch (error) {
      for (const member of members) {
        if (!member.isSettled) member.reject(errorFor(member, error));
      }
    }
    this.#inFlight--;
    this.#flushSoon();
  }

  async #sendPart(part: readonly JoinedCall[], wallet: string | undefined): Promise<Outcome[]> {
    const isWaiting = ({ caller }: JoinedCall): boolean => this.#isWaiting(caller);
    const waiting = part.filter(isWaiting);
    try {
      if (waiting.length > 0) return await this.#sendFor(waiting, part, wallet);
    } catch (error) {
      // A request that all its callers have left must not fail the parts after it.
      if (waiting.some(isWaiting)) throw error;
    }
    // The callers have been told why they stopped waiting, so any outcome will do for them.
    return part.map(() => ({ status: "fulfilled", value: undefined }));
  }

  async #sendFor(
    waiting: readonly JoinedCall[],
    part: readonly JoinedCall[],
    wallet: string | undefined,
  ): Promise<Outcome[]> {
    if (part.length === 1) {
      return [{ status: "fulfilled", value: await this.#sendAlone(part[0], wallet) }];
    }
    const request = new InFlightRequest(part.map(({ call }) => call), wallet, part[0].call.kind);
    return await this.#start(request, waiting) as Outcome[];
  }

  async #sendAlone(member: JoinedCall, wallet: string | undefined): Promise<unknown> {
    try {
      return await this.#start(new InFlightRequest(member.call, wallet), [member]);
    } catch (error) {
      if (error instanceof ForbiddenError) this.#barred.add(member.call.method);
      throw error;
    }
  }

  #start(request: InFlightRequest, members: readonly JoinedCall[]): Promise<unknown> {
    request.carry(members.map(({ caller }) => caller));
    for (const { view } of members) view.onRequest?.(request);
    return this.#sender.send(request);
  }
}
