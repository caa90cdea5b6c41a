// This file and the four tables import each other's types. The protocol forces that circle, because
// one message touches several tables:
//
// - A question exports the capabilities in its parameters, and imports those in its results.
// - An answer imports the capabilities in its parameters, and exports those in its results.
// - A call on an import is a new question.
// - A capability that the peer sends back to us names an export or an answer.
// - The results of a question can be those of an answer, and the other way round, by a tail call.
//
// Only types are imported, so there is no circle when the code runs.

import type { CapnpError } from "../error.ts";
import type { Limits } from "../limits.ts";
import type { AnswerTable } from "./answer_table.ts";
import type { ExportTable } from "./export_table.ts";
import type { ImportTable } from "./import_table.ts";
import type { RpcMessage, WireException } from "./messages.ts";
import type { QuestionTable } from "./question_table.ts";

/** What the four tables of one connection share. */
export interface ConnectionState {
  readonly limits: Required<Limits>;
  readonly questions: QuestionTable;
  readonly answers: AnswerTable;
  readonly imports: ImportTable;
  readonly exports: ExportTable;
  /** Why the connection ended, once it has. */
  readonly error: CapnpError | undefined;
  /** The number of bytes that wait to be written. */
  readonly queuedBytes: number;
  /**
   * Sends a message, or throws if it is too large. It does nothing once the connection has ended.
   */
  send(message: RpcMessage): void;
  /** Sends a message that holds an exception. The text is cut to fit, so this never throws. */
  sendException(exception: WireException, wrap: (exception: WireException) => RpcMessage): void;
}
