// What the four tables of one connection share.

import { ProtocolError } from "../../common/errors.ts";
import type { CapnpError } from "../error.ts";
import type { Limits } from "../limits.ts";
import type { Answer } from "./answer.ts";
import type { Answers } from "./answers.ts";
import type { Exports } from "./exports.ts";
import { Hook, type Request } from "./hooks.ts";
import type { Imports } from "./imports.ts";
import type { RpcMessage, Target } from "./messages.ts";
import type { Questions } from "./questions.ts";

export interface Session {
  readonly limits: Limits;
  readonly questions: Questions;
  readonly answers: Answers;
  readonly imports: Imports;
  readonly exports: Exports;
  /** Why the connection ended, once it has. */
  readonly error: CapnpError | undefined;
  /** Whether too much waits to be written. */
  readonly isCongested: boolean;
  /** Throws if the message is past a limit. Does nothing once the connection has ended. */
  send(message: RpcMessage): void;
}

/** The peer broke the protocol. This ends in an Abort. */
export function violation(reason: string): never {
  throw new ProtocolError(`The Cap'n Proto peer broke the protocol: ${reason}`);
}

/** A table whose ids we choose. Ids are used again, so that they stay small. */
export class IdTable<T> {
  readonly entries = new Map<number, T>();
  readonly #free: number[] = [];

  add(make: (id: number) => T): T {
    const id = this.#free.pop() ?? this.entries.size;
    const entry = make(id);
    this.entries.set(id, entry);
    return entry;
  }

  remove(id: number): void {
    if (this.entries.delete(id)) this.#free.push(id);
  }
}

/** A capability of the peer, under one fixed name. Unlike a promise, it never changes its route. */
export class RemoteHook extends Hook {
  readonly #onDrop: () => void;
  #watchers: ((error: CapnpError) => void)[] | undefined;

  /** `usage.used` is set when the peer is sent a call for it, or the capability itself. */
  constructor(
    readonly session: Session,
    readonly target: Target,
    readonly usage: { used: boolean },
    onDrop: () => void,
  ) {
    super();
    this.#onDrop = onDrop;
  }

  call(request: Request, answer: Answer): void {
    this.usage.used = true;
    this.session.questions.call(this.target, request, answer);
  }

  override onBroken(handler: (error: CapnpError) => void): void {
    if (this.session.error) handler(this.session.error);
    else (this.#watchers ??= []).push(handler);
  }

  disconnect(error: CapnpError): void {
    for (const watcher of this.#watchers?.splice(0) ?? []) watcher(error);
  }

  protected drop(): void {
    this.#onDrop();
  }
}
