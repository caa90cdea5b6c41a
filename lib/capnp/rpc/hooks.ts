// A hook is a capability as the engine sees it: something without a type that takes calls. There
// are four kinds. `BrokenHook` fails every call, `RemoteHook` sends it to a peer, `PromiseHook`
// does not know its target yet, and `ServerHook` runs a user's object. The rules on order and on
// references that all of them follow are at the top of protocol.ts.

import { MessageBuilder, ROOT_ADDRESS } from "../encoding/builder.ts";
import { POINTER_KIND } from "../encoding/layout.ts";
import { MessageReader, type PointerReader } from "../encoding/reader.ts";
import { CapnpError } from "../error.ts";
import { DEFAULT_LIMITS } from "../limits.ts";
import type { MessageTarget, PipelinePath } from "./messages.ts";

const MAX_NESTED_STEPS = 64;
let nestedSteps = 0;
const postponedSteps = new Set<() => void>();

/**
 * Runs a step that may set off another of its kind. A peer can pipeline thousands of calls on each
 * other, and ending the first then ends them all. So that the stack cannot overflow, a step that is
 * nested too deeply waits until just before the outermost one returns.
 */
export function runNested(step: () => void): void {
  if (nestedSteps >= MAX_NESTED_STEPS) {
    postponedSteps.add(step);
    return;
  }
  nestedSteps++;
  try {
    step();
    if (nestedSteps > 1 || postponedSteps.size === 0) return;
    // The loop also reaches the steps that are postponed while it runs.
    for (const postponed of postponedSteps) {
      postponedSteps.delete(postponed);
      postponed();
    }
  } finally {
    nestedSteps--;
  }
}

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
    if (this.#references > 1) {
      this.#references--;
      return;
    }
    runNested(() => {
      this.#references--;
      if (this.#references === 0) this.drop();
    });
  }

  /** Frees what the object holds. It runs when the last reference has been released. */
  protected abstract drop(): void;
}

const NO_CONTENT = new MessageReader(new MessageBuilder().finish(), DEFAULT_LIMITS).root;

/** The parameters or the results of a call. It holds a reference to each capability in them. */
export class Payload {
  constructor(public content: PointerReader, readonly hooks: (Hook | null)[]) {}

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

  /** Frees all of the content but the structs' pointers, which is all that `hookAt` needs. */
  keepOnlyCapabilities(): void {
    const { content } = this;
    this.content = NO_CONTENT;
    if (this.hooks.length === 0) return;
    const builder = new MessageBuilder();
    try {
      content.message.resetBudget();
      builder.copyOutline(ROOT_ADDRESS, content);
      this.content = new MessageReader(builder.finish(), content.message.limits).root;
    } catch {
      // Content that cannot be read leads to no capability.
    }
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
  /** What the peer has said that its promise is. It holds no reference, and serves to find rings. */
  resolvedTo?: Hook;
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

/** The share of a connection's limits that one call of the peer takes, while anyone holds it. */
export interface CallSlot extends RefCounted {
  /** Says that the call holds this many bytes. It throws if there is no room for them. */
  claim(bytes: number): void;
}

/** An answer as the callee sees it: the place where the outcome of a call is to be put. */
export interface AnswerSink extends RefCounted {
  /** The outcome, once the answer has settled. */
  readonly outcome: CallOutcome | undefined;
  /** The capabilities in the results that were asked for before the answer settled. */
  readonly pipelined: Iterable<PipelinedCapability>;
  /** It is set while the caller is a peer that has not been sent its Return. */
  readonly tailCaller: TailCaller | undefined;
  /** It is set while a peer waits for the outcome. A handler holds it for as long as it runs. */
  readonly slot: CallSlot | undefined;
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
  /** It is set once the capability has turned out to be part of a ring of promises. */
  #broken: BrokenHook | undefined;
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

  override get innermost(): Hook {
    return this.#broken ?? this;
  }

  call(request: CallRequest, answer: AnswerSink): void {
    if (this.#broken) return this.#broken.call(request, answer);
    this.usage.isUsed = true;
    this.peer.questions.call(this.target, request, answer);
  }

  override onBroken(handler: (error: CapnpError) => void): void {
    const error = this.#broken?.error ?? this.peer.error;
    if (error) {
      handler(error);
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

  /** Fails all further calls, and lets go of the peer's side at once, however it is held here. */
  break(error: CapnpError): void {
    this.drop();
    this.#broken = new BrokenHook(error);
    this.notifyBroken(error);
  }

  protected drop(): void {
    if (this.#broken) return;
    this.usage.resolvedTo = undefined;
    this.#onDrop();
  }
}

/** Whether `hook` sends its calls straight to `peer`. */
export function leadsTo(hook: Hook | undefined, peer: RemotePeer): hook is RemoteHook {
  return hook instanceof RemoteHook && hook.peer === peer;
}
