// Level 1 of Cap'n Proto RPC. It has no socket and no timer: frames go in, and frames come out.
// rpc.capnp is the specification, and this folder uses its words.
//
// Each side of a connection keeps four tables. An entry on one side mirrors one on the other:
//
//   questions  our calls to the peer              answers  the peer's calls to us
//   imports    the peer's capabilities we hold    exports  our capabilities the peer holds
//
// The side that asks chooses the id of a question, and the side that exports chooses that of an
// export. A user's call goes from a client (client.ts) to a hook (hooks.ts), and from there either
// to the question table or to an object that is served (server.ts).
//
// Invariants:
//
// 1. Calls on one reference arrive in the order in which they were made. The engine is synchronous,
//    so a call has been handed on or queued by the time `Hook.call` returns. Where a route becomes
//    shorter, an embargo keeps the order (import_table.ts).
// 2. A user's handler, abort listener or disposer never runs inside the engine. It starts in a
//    later microtask, so it cannot see a table that is half changed.
// 3. Hooks and answers are counted, and each reference is released exactly once. In the comments,
//    "a new reference" is the caller's to release, "takes over" means that the function will
//    release it, and "borrows" means that the count does not change.
// 4. Each Call and Bootstrap gets exactly one Return. Its id is not used again before both the
//    Return and, unless the Return waives it, the Finish have passed.
// 5. `receive` never waits for a handler and never throws. A fault of the peer ends in an Abort. A
//    call or a result of ours that is beyond a limit fails alone.
// 6. After `close`, nothing more is sent, every call has settled, every capability of the peer is
//    broken, and all four tables are empty.
// 7. Whatever the peer can make us hold counts towards a limit, and nothing that it can chain
//    together is followed by unbounded recursion (`runNested` in hooks.ts).

import { messageOf } from "../../common/errors.ts";
import { MessageReader } from "../encoding/reader.ts";
import { CapnpError, throwViolation } from "../error.ts";
import type { Limits } from "../limits.ts";
import { AnswerTable, BACKLOG_DROP_FACTOR, type BootstrapHandler } from "./answer_table.ts";
import type { ConnectionState } from "./connection_state.ts";
import { ExportTable } from "./export_table.ts";
import { Hook } from "./hooks.ts";
import { ImportTable } from "./import_table.ts";
import type { RpcMessage, WireException } from "./messages.ts";
import { QuestionTable } from "./question_table.ts";
import { readMessage } from "./read_message.ts";
import { writeMessage } from "./write_message.ts";

/** A message with an exception takes no more than this, besides its text. */
const EXCEPTION_FRAME_BYTES = 96;

/** Where the frames of a protocol go. */
export interface ProtocolOutput {
  /** Takes a frame. It must not call back into the protocol. */
  send(frame: Uint8Array): void;
  /** The number of bytes that wait to be written. */
  readonly queuedBytes: number;
  /** Is called once, after the last frame. */
  onClosed(error: CapnpError): void;
}

/** One side of one connection. */
export class Protocol implements ConnectionState {
  readonly questions: QuestionTable = new QuestionTable(this);
  readonly answers: AnswerTable = new AnswerTable(this);
  readonly imports: ImportTable = new ImportTable(this);
  readonly exports: ExportTable = new ExportTable(this);
  error: CapnpError | undefined;
  readonly #output: ProtocolOutput;
  readonly #bootstrap: Hook | BootstrapHandler | undefined;
  /** The number of bytes that have been added to the write queue since it became overfull. */
  #bytesBeyondLimit = 0;

  /** `bootstrap` is the capability that our side offers. This takes over the reference. */
  constructor(
    output: ProtocolOutput,
    readonly limits: Required<Limits>,
    bootstrap?: Hook | BootstrapHandler,
  ) {
    this.#output = output;
    this.#bootstrap = bootstrap;
  }

  get queuedBytes(): number {
    return this.#output.queuedBytes;
  }

  send(message: RpcMessage): void {
    if (this.error) return;
    const frame = writeMessage(message);
    const { messageSize } = this.limits;
    if (frame.length > messageSize && message.type !== "abort") {
      const reason = `Cannot send ${frame.length} bytes: the limit is ${messageSize}`;
      throw new CapnpError("failed", reason);
    }
    this.#bytesBeyondLimit = this.#isOverfull() ? this.#bytesBeyondLimit + frame.length : 0;
    this.#output.send(frame);
  }

  sendException(exception: WireException, wrap: (exception: WireException) => RpcMessage): void {
    // A character takes up to three bytes.
    const room = Math.max(0, this.limits.messageSize - EXCEPTION_FRAME_BYTES) / 3;
    try {
      this.send(wrap({ kind: exception.kind, message: exception.message.slice(0, room) }));
    } catch (error) {
      // The limit is too small for any message. The tables are in use, so the Abort has to wait.
      queueMicrotask(() => this.abort(error));
    }
  }

  /** Handles one frame from the peer. */
  receive(frame: Uint8Array): void {
    if (this.error) return;
    try {
      // A full queue stops calls and large results, but each call still gets a small Return.
      if (this.#isOverfull() && this.#bytesBeyondLimit > this.limits.writeQueue) {
        throwViolation("it sends but does not read");
      }
      const { root } = new MessageReader(frame, this.limits);
      const message = readMessage(root);
      if (message) this.#handle(message);
      else this.send({ type: "unimplemented", original: root });
    } catch (error) {
      this.abort(error);
    }
  }

  /** Tells the peer why the connection ends, and closes it. */
  abort(cause: unknown): void {
    const message = messageOf(cause);
    this.send({ type: "abort", exception: { kind: "failed", message } });
    this.close(new CapnpError("disconnected", message, { cause }));
  }

  /** Ends the connection without a word to the peer. Only the first call counts. */
  close(error: CapnpError): void {
    if (this.error) return;
    this.error = error;
    this.questions.close(error);
    this.imports.close(error);
    this.answers.close();
    this.exports.close();
    if (this.#bootstrap instanceof Hook) this.#bootstrap.release();
    this.#output.onClosed(error);
  }

  #isOverfull(): boolean {
    return this.queuedBytes > this.limits.writeQueue * BACKLOG_DROP_FACTOR;
  }

  #handle(message: RpcMessage): void {
    switch (message.type) {
      case "call":
        return this.answers.handleCall(message);
      case "return":
        return this.questions.handleReturn(message);
      case "finish":
        return this.answers.handleFinish(message);
      case "release":
        return this.exports.release(message.id, message.referenceCount);
      case "resolve":
        return this.imports.handleResolve(message);
      case "disembargo":
        return this.imports.handleDisembargo(message);
      case "bootstrap":
        return this.answers.handleBootstrap(message, this.#bootstrap);
      case "unimplemented":
        return this.#handleUnimplemented(readMessage(message.original));
      case "abort": {
        const reason = `The peer aborted: ${message.exception.message}`;
        return this.close(new CapnpError("disconnected", reason));
      }
    }
  }

  /** Undoes a message of ours that the peer has sent back because it does not implement it. */
  #handleUnimplemented(original: RpcMessage | undefined): void {
    switch (original?.type) {
      case "call":
      case "bootstrap":
        return this.questions.handleUnimplemented(original.questionId);
      case "resolve":
        // The peer has not taken the capability that the Resolve exported, so it will not release
        // it.
        if ("id" in original.resolution) this.exports.release(original.resolution.id, 1);
        return;
      default:
        throwViolation(`it does not implement ${original?.type}`);
    }
  }
}
