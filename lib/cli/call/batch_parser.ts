// Finds the calls in the text that `--batch` reads, however that text is cut into chunks.

import type { ConfigError } from "../../common/errors.ts";
import { checkLineLength, LINE_END } from "./input.ts";
import { WordSplitter } from "./words.ts";

/** One call of the input. */
export interface BatchEntry {
  /** The number of the line on which it starts. */
  line: number;
  /** Its words, of which there is at least one, or the reason why they cannot be told. */
  words: string[] | ConfigError;
}

/** Files that were joined with `cat` have a byte order mark at the start of each. */
const BYTE_ORDER_MARK = /^\ufeff/;

/** Turns text into calls. Blank lines and comments give none. */
export class BatchParser {
  /** The number of the line that is being read. */
  line = 1;
  /** The number of the line on which the current call starts. */
  firstLine = 1;
  #splitter = new WordSplitter();
  #entries: BatchEntry[] = [];
  /** The text of the current line that the splitter has not been given yet. */
  #partialLine = "";
  /** The length of what the splitter has been given. */
  #callLength = 0;
  /** The CRs at the end of the last chunk. Only the next one tells whether an LF follows. */
  #heldReturns = "";
  /** Whether a line has ended with a CR alone. */
  #endsLinesWithReturn = false;

  /** Reads more text, and gives the calls that it completes. */
  push(chunk: string): BatchEntry[] {
    const text = this.#heldReturns + chunk;
    this.#heldReturns = /\r*$/.exec(text.slice(-2))![0];
    const body = text.slice(0, text.length - this.#heldReturns.length);
    let start = 0;
    for (const { 0: lineEnd, index } of body.matchAll(new RegExp(LINE_END, "g"))) {
      this.#partialLine += body.slice(start, index);
      this.#endLine(lineEnd);
      start = index + lineEnd.length;
    }
    this.#partialLine += body.slice(start);
    // Whoever feeds us may wait for an answer after a CR, so a call that is whole is not held.
    if (this.#heldReturns !== "") {
      this.#splitPartialLine();
      if (this.#splitter.isComplete) this.#endCall();
    }
    return this.#entries.splice(0);
  }

  /** Throws if the current call has grown too long to be sent. */
  checkLength(): void {
    checkLineLength(this.#callLength + this.#partialLine.length);
  }

  /** Counts a CR that was held back, once it is known that no LF will follow. */
  flush(): BatchEntry[] {
    for (const lineEnd of this.#heldReturns) this.#endLine(lineEnd);
    this.#heldReturns = "";
    return this.#entries.splice(0);
  }

  /** Gives the last calls, at the end of the input. */
  end(): BatchEntry[] {
    const entries = this.flush();
    this.#splitPartialLine();
    this.#endCall();
    return [...entries, ...this.#entries.splice(0)];
  }

  #splitPartialLine(): void {
    if (this.#partialLine === "") return;
    this.#splitter.add(this.#partialLine.replace(BYTE_ORDER_MARK, ""));
    this.#callLength += this.#partialLine.length;
    this.#partialLine = "";
  }

  #endLine(lineEnd: string): void {
    this.#splitPartialLine();
    const isLoneReturn = lineEnd === "\r";
    // Where lines end with LF, a CR between quotes is text. It must not start a new call.
    if (isLoneReturn && !this.#endsLinesWithReturn && this.#splitter.addQuotedReturn()) return;
    this.#endsLinesWithReturn ||= isLoneReturn;
    this.line += 1;
    if (this.#splitter.endLine()) return;
    this.#endCall();
    this.firstLine = this.line;
  }

  #endCall(): void {
    const words = this.#splitter.finish();
    const isBlank = Array.isArray(words) && words.length === 0;
    if (!isBlank) this.#entries.push({ line: this.firstLine, words });
    this.#splitter = new WordSplitter();
    this.#callLength = 0;
  }
}
