// Sends reads in batches of a size that the server takes, and learns that size from its refusals.

import { ForbiddenError, RpcError } from "../common/errors.ts";
import { type EncodedCall, isMethodCode, type Outcome } from "./message.ts";
import { isTransient, mayRefuseBatch } from "./resend.ts";

/** A learned size is forgotten after this long, in case it came from trouble that has passed. */
const MEMORY_MS = 300_000;

/** One call of a batch, with the way to settle it. */
export interface BatchMember {
  readonly call: EncodedCall;
  resolve(value: unknown): void;
  reject(reason: unknown): void;
}

/** How the parts of a batch are sent. */
export interface SplitPlan<Member> {
  /** The most members of one request. */
  readonly maxSize: number;
  /** Whether a barred method fails only its own calls, and not the whole batch. */
  readonly isolatesBarred: boolean;
  /** Sends these members as one request, and gives the outcome of each. */
  send(members: readonly Member[]): Promise<Outcome[]>;
}

export function settle(member: BatchMember, outcome: Outcome): void {
  if (outcome.status === "fulfilled") member.resolve(outcome.value);
  else member.reject(outcome.reason);
}

/** The error of a whole request, as that of one member. An `RpcError` names its own method. */
export function errorFor({ call }: BatchMember, error: unknown): unknown {
  return error instanceof RpcError ? new RpcError(call.method, error, error) : error;
}

/** Whether a member got no answer from a method of the node, but a server's refusal or nothing. */
function wasTurnedDown(outcome: Outcome): boolean {
  if (outcome.status === "fulfilled") return false;
  const { reason } = outcome;
  // Core gives every batch the status 200.
  return !(reason instanceof RpcError && isMethodCode(reason.code) && reason.status === undefined);
}

/** One batch on its way, in parts that get smaller while the server turns them down. */
class SplitBatch<Member extends BatchMember> {
  /** The size of the parts now. */
  size: number;
  /** Whether a call failed even alone, which shows that the size was not to blame. */
  isMemberToBlame = false;
  readonly #plan: SplitPlan<Member>;
  /** The members that are still to be answered, with the next one last. */
  #rest: Member[];

  constructor(members: readonly Member[], plan: SplitPlan<Member>, size: number) {
    this.#rest = members.toReversed();
    this.#plan = plan;
    this.size = size;
  }

  async run(): Promise<void> {
    while (this.#rest.length > 0) {
      const part = this.#rest.splice(-this.size).reverse();
      if (part.length === 1) await this.#sendAlone(part[0]);
      else await this.#sendTogether(part);
    }
  }

  #mayBeTurnedDown(error: unknown): boolean {
    return mayRefuseBatch(error) || (this.#plan.isolatesBarred && error instanceof ForbiddenError);
  }

  async #sendTogether(part: Member[]): Promise<void> {
    let turnedDown = part;
    try {
      const outcomes = await this.#plan.send(part);
      turnedDown = [];
      for (let index = 0; index < part.length; index++) {
        if (wasTurnedDown(outcomes[index])) turnedDown.push(part[index]);
        else settle(part[index], outcomes[index]);
      }
    } catch (error) {
      if (!this.#mayBeTurnedDown(error)) throw error;
    }
    if (turnedDown.length === 0) return;
    this.size = Math.floor(part.length / 2);
    this.#rest = this.#rest.concat(turnedDown.toReversed());
  }

  async #sendAlone(member: Member): Promise<void> {
    try {
      const [outcome] = await this.#plan.send([member]);
      settle(member, outcome);
    } catch (error) {
      if (isTransient(error) || !this.#mayBeTurnedDown(error)) throw error;
      member.reject(error);
      if (error instanceof RpcError && isMethodCode(error.code)) return;
      this.isMemberToBlame = true;
      if (error instanceof RpcError) return;
      // The server turns this method down, so its other calls need not be tried.
      const isSame = ({ call }: Member): boolean => call.method === member.call.method;
      for (const other of this.#rest.filter(isSame)) other.reject(error);
      this.#rest = this.#rest.filter((other) => !isSame(other));
    }
  }
}

/** What one client knows of the batches that its server takes. */
export class BatchSplitter {
  #learnedSize = Infinity;
  #learnedAt = 0;

  /** The size that has been found to work, or `Infinity` if no batch was turned down. */
  get learnedSize(): number {
    if (this.#learnedSize < Infinity && performance.now() - this.#learnedAt > MEMORY_MS) {
      this.#learnedSize = Infinity;
    }
    return this.#learnedSize;
  }

  /** Settles `members`, which are all reads. If it throws, some are left for the caller to fail. */
  async send<Member extends BatchMember>(
    members: readonly Member[],
    plan: SplitPlan<Member>,
  ): Promise<void> {
    const firstSize = Math.min(members.length, plan.maxSize, this.learnedSize);
    const batch = new SplitBatch(members, plan, firstSize);
    await batch.run();
    if (batch.size === firstSize || batch.isMemberToBlame) return;
    this.#learnedSize = Math.min(this.#learnedSize, batch.size);
    this.#learnedAt = performance.now();
  }
}
