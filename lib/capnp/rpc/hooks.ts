// A hook is a capability as the engine sees it: something without a type that takes calls. There
// are four kinds. `BrokenHook` fails every call, `RemoteHook` sends it to a peer, `PromiseHook`
// does not know its target yet, and `ServerHook` runs a user's object. The rules on order and on
// references that all of them follow are at the top of protocol.ts.

import { POINTER_KIND } from "../encoding/layout.ts";
import type { PointerReader } from "../encoding/reader.ts";
import { CapnpError } from "../error.ts";
import type { MessageTarget, PipelinePath } from "./messages.ts";

/** Whoever makes such an object, or calls `hold`, has one reference and must `release` it once. */
export abstract class RefCounted {
  #references = 1;

  get isAlive(): boolean {
    return this.#references > 0;
  }

  hold(): this {
    this.#references++;
    return this;
  }

  release(): void {
    this.#references--;
    if (this.#references === 0) this.drop();
  }

  /** Frees what the object holds. It runs when the last reference has been released. */
  protected abstract drop(): void;
}

/** The parameters or the results of a call. It holds a reference to each capability in them. */
export class Payload {
  constructor(readonly content: PointerReader, readonly hooks: (Hook | null)[]) {}

  /** Gives the index in `hooks` of the capability at `path`, if there is one. */
  indexAt(path: PipelinePath): number | undefined {
    try {
      this.content.message.resetBudget();
      let pointer = this.content;
      for (const index of path) pointer = pointer.struct().pointer(index);
      return pointer.kind === POINTER_KIND.capability ? pointer.capability() : undefined;
    } catch {
      // A path that does not fit the content leads to no capability.
      return undefined;
    }
  }

  /** Gives a new reference to the capability at `path`. */
  hookAt(path: PipelinePath): Hook {
    const index = this.indexAt(path);
    const hook = index === undefined ? null : this.hooks[index];
    return hook?.hold() ?? nullHook();
  }

  /** Gives a payload with the same content, and with references of its own. */
  copy(): Payload {
    return new Payload(this.content, this.hooks.map((hook) => hook?.hold() ?? null));
  }

  release(): void {
    for (const hook of this.hooks) hook?.release();
  }
}

export interface CallRequest {
  readonly interfaceId: bigint;
  readonly methodId: number;
  readonly params: Payload;
}

/** The results of a call, or its exception. */
export type CallOutcome = Payload | CapnpError;

/** Records whether a promise needs an embargo when it resolves. */
export interface RemoteUsage {
  /** Whether the peer has been sent a call on the capability, or the capability itself. */
  isUsed: boolean;
}

/** A capability in results that have not come yet, which someone has asked for. */
export interface PipelinedCapability extends RemoteUsage {
  readonly path: PipelinePath;
}

/** A peer that has called us, and that could take its results from a call that we make to it. */
export interface TailCaller {
  readonly peer: RemotePeer;
  /** Tells the peer that its results are those of this question of ours. */
  takeFromQuestion(questionId: number): void;
}

/** An answer as the callee sees it: the place where the outcome of a call is to be put. */
export interface AnswerSink extends RefCounted {
  /** The outcome, once the answer has settled. */
  readonly outcome: CallOutcome | undefined;
  /** The capabilities in the results that were asked for before the answer settled. */
  readonly pipelined: Iterable<PipelinedCapability>;
  /** It is set while the caller is a peer that has not been sent its Return. */
  readonly tailCaller: TailCaller | undefined;
  /**
   * Runs when nobody wants the answer any more. Whoever has the call sets it, in order to cancel
   * the call or to free what the call has left behind.
   */
  onDrop: (() => void) | undefined;
  /** Ends the call, and takes over the outcome. Only the first outcome counts. */
  settle(outcome: CallOutcome): void;
  /** Says that the call has gone to a peer. Calls on its results then go to `remoteHookFor`. */
  forwardPipeline(remoteHookFor: (capability: PipelinedCapability) => Hook): void;
}

export abstract class Hook extends RefCounted {
  /** Starts a call, which settles `answer` now or later. It takes over the parameters. */
  abstract call(request: CallRequest, answer: AnswerSink): void;

  /** What this hook has resolved to, however many promises lie between. */
  get innermost(): Hook {
    return this;
  }

  /** Calls `handler` when the capability breaks, if it ever does and is still held then. */
  onBroken(_handler: (error: CapnpError) => void): void {}
}

/** Ends a call that will not be made. */
export function rejectCall(request: CallRequest, answer: AnswerSink, error: CapnpError): void {
  request.params.release();
  answer.settle(error);
}

/** A capability whose calls all fail with the same error. */
export class BrokenHook extends Hook {
  constructor(readonly error: CapnpError) {
    super();
  }

  call(request: CallRequest, answer: AnswerSink): void {
    rejectCall(request, answer, this.error);
  }

  override onBroken(handler: (error: CapnpError) => void): void {
    handler(this.error);
  }

  protected drop(): void {}
}

/** Makes the hook that stands for a null capability. */
export function nullHook(): Hook {
  return new BrokenHook(new CapnpError("failed", "Cannot call a null capability"));
}

/** What a hook needs of a connection in order to call the other side. */
export interface RemotePeer {
  /** Why the connection ended, once it has. */
  readonly error: CapnpError | undefined;
  readonly questions: {
    call(target: MessageTarget, request: CallRequest, answer: AnswerSink): void;
  };
}

/** A capability of a peer. Unlike a promise, it sends every call to the same target. */
export class RemoteHook extends Hook {
  readonly #onDrop: () => void;
  #brokenHandlers: ((error: CapnpError) => void)[] | undefined;

  constructor(
    readonly peer: RemotePeer,
    readonly target: MessageTarget,
    readonly usage: RemoteUsage,
    onDrop: () => void,
  ) {
    super();
    this.#onDrop = onDrop;
  }

  call(request: CallRequest, answer: AnswerSink): void {
    this.usage.isUsed = true;
    this.peer.questions.call(this.target, request, answer);
  }

  override onBroken(handler: (error: CapnpError) => void): void {
    if (this.peer.error) {
      handler(this.peer.error);
      return;
    }
    this.#brokenHandlers ??= [];
    this.#brokenHandlers.push(handler);
  }

  /** Tells those who wait in `onBroken` that the connection has ended. */
  notifyBroken(error: CapnpError): void {
    const handlers = this.#brokenHandlers ?? [];
    this.#brokenHandlers = undefined;
    for (const handler of handlers) handler(error);
  }

  protected drop(): void {
    this.#onDrop();
  }
}

/** Whether `hook` sends its calls straight to `peer`. */
export function leadsTo(hook: Hook | undefined, peer: RemotePeer): hook is RemoteHook {
  return hook instanceof RemoteHook && hook.peer === peer;
}
