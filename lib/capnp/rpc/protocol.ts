// Level 1 of Cap'n Proto RPC, with no socket and no timer: frames go in and frames come out.
//
// - `receive` never waits for a handler, and never throws. A peer's fault ends in an Abort.
// - After `close`, every call has settled, every capability of the peer is broken, and all four
//   tables are empty.

import { messageOf } from "../../common/errors.ts";
import { Message } from "../encoding/reader.ts";
import { CapnpError } from "../error.ts";
import type { Limits } from "../limits.ts";
import { Answers } from "./answers.ts";
import { Exports } from "./exports.ts";
import type { Hook } from "./hooks.ts";
import { Imports } from "./imports.ts";
import { readMessage, type RpcMessage, writeMessage } from "./messages.ts";
import { Questions } from "./questions.ts";
import { type Session, violation } from "./session.ts";

/** Where a protocol's output goes. */
export interface Outlet {
  /** Takes a frame. It must not call back into the protocol. */
  send(frame: Uint8Array): void;
  /** The bytes that wait to be written. */
  readonly queued: number;
  /** Is told once, after the last frame. */
  closed(error: CapnpError): void;
}

export class Protocol implements Session {
  readonly questions: Questions = new Questions(this);
  readonly answers: Answers = new Answers(this);
  readonly imports: Imports = new Imports(this);
  readonly exports: Exports = new Exports(this);
  error: CapnpError | undefined;
  readonly #outlet: Outlet;
  readonly #bootstrap: Hook | undefined;

  /** It takes over the reference to `bootstrap`, which is what the peer gets when it asks. */
  constructor(outlet: Outlet, readonly limits: Limits, bootstrap?: Hook) {
    this.#outlet = outlet;
    this.#bootstrap = bootstrap;
  }

  get isCongested(): boolean {
    return this.#outlet.queued > this.limits.writeQueue;
  }

  send(message: RpcMessage): void {
    if (this.error) return;
    const frame = writeMessage(message);
    const { messageSize } = this.limits;
    if (frame.length > messageSize && message.type !== "abort") {
      throw new CapnpError(
        "failed",
        `Cannot send ${frame.length} bytes: the limit is ${messageSize}`,
      );
    }
    this.#outlet.send(frame);
  }

  receive(frame: Uint8Array): void {
    if (this.error) return;
    try {
      if (this.#outlet.queued > this.limits.writeQueue * 2) violation("it sends but does not read");
      const { root } = new Message(frame, this.limits);
      const message = readMessage(root);
      if (message) this.#handle(message);
      else this.send({ type: "unimplemented", original: root });
    } catch (error) {
      this.abort(error);
    }
  }

  /** Tells the peer why, and closes. */
  abort(cause: unknown): void {
    const message = messageOf(cause);
    this.send({ type: "abort", exception: { kind: "failed", message } });
    this.close(new CapnpError("disconnected", message, { cause }));
  }

  close(error: CapnpError): void {
    if (this.error) return;
    this.error = error;
    this.questions.close(error);
    this.imports.close(error);
    this.answers.close();
    this.exports.close();
    this.#bootstrap?.release();
    this.#outlet.closed(error);
  }

  #handle(message: RpcMessage): void {
    switch (message.type) {
      case "call":
        return this.answers.call(message);
      case "return":
        return this.questions.receiveReturn(message);
      case "finish":
        return this.answers.finish(message.id, message.releaseResultCaps);
      case "release":
        return this.exports.release(message.id, message.count);
      case "resolve":
        return this.imports.resolve(message.id, message.to);
      case "disembargo":
        return this.imports.disembargo(message.id, message.target, message.isReply);
      case "bootstrap":
        return this.answers.bootstrap(message.id, this.#bootstrap);
      case "unimplemented":
        return this.#takeBack(readMessage(message.original));
      case "abort":
        return this.close(
          new CapnpError("disconnected", `The peer aborted: ${message.exception.message}`),
        );
    }
  }

  /** Undoes a message that the peer does not implement. */
  #takeBack(message: RpcMessage | undefined): void {
    if (message?.type === "call" || message?.type === "bootstrap") {
      this.questions.refused(message.id);
    } else if (message?.type !== "resolve") violation(`it does not implement ${message?.type}`);
    else if ("id" in message.to) this.exports.release(message.to.id, 1);
  }
}
