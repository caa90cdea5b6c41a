import { ProtocolError } from "../../common/errors.ts";

/** A whole HTTP reply. */
export interface HttpReply {
  readonly status: number;
  readonly body: string;
  /** The body, where the parser was asked for bytes. `body` is then empty if the status is 200. */
  readonly bytes?: Uint8Array;
  /** The name of each header as it was written, where the parser was asked for bytes. */
  readonly headerNames?: readonly string[];
  /** Whether the connection may carry another request. */
  readonly keepAlive: boolean;
  /** `Content-Type`, in lower case. */
  readonly contentType: string | undefined;
  /** `WWW-Authenticate`, in lower case. */
  readonly challenge: string | undefined;
  /** `Retry-After`, as milliseconds from now. */
  readonly retryAfter: number | undefined;
}

/** What the parser reads next. `rest` is a body that only the end of the connection ends. */
type State = "status" | "header" | "body" | "size" | "chunk" | "chunk-end" | "trailer" | "rest";

const MAX_HEAD = 64 * 1024;
const LINE_FEED = 10;
const STATUS_LINE = /^HTTP\/1\.([01]) (\d{3})(?: |$)/;
const decoder = new TextDecoder();

/** Reads `Retry-After`, which is a count of seconds or a date. */
function parseRetryAfter(value: string): number | undefined {
  if (/^\d+(\.\d+)?$/.test(value)) return Math.ceil(Number(value) * 1000);
  const time = value.endsWith("gmt") ? Date.parse(value) : NaN;
  return Number.isNaN(time) ? undefined : Math.max(0, time - Date.now());
}

function broken(reason: string): ProtocolError {
  return new ProtocolError(`Cannot read the HTTP reply: ${reason}`, { sent: true });
}

/** Reads one HTTP/1.1 reply from pieces of any size. Its errors never quote what it read. */
export class ReplyParser {
  readonly #limit: number;
  readonly #isBinary: boolean;
  #state: State = "status";
  /** The start of a line whose end has not come, and the bytes of lines since the last data. */
  #line = "";
  #lineBytes = 0;
  #status = 0;
  #keepAlive = true;
  #contentType: string | undefined;
  #challenge: string | undefined;
  #retryAfter: number | undefined;
  #headerNames: string[] | undefined;
  #chunked = false;
  #length: number | undefined;
  #body: Uint8Array | undefined;
  #filled = 0;
  /** The bytes that the body or the chunk still lacks. */
  #missing = 0;
  #done = false;

  /** `limit` is the size of the largest body, in bytes. */
  constructor(limit: number, isBinary = false) {
    this.#isBinary = isBinary;
    this.#limit = limit;
  }

  /** Takes more bytes, of which it keeps no reference. Gives the reply once it is whole. */
  push(bytes: Uint8Array): HttpReply | undefined {
    let at = 0;
    while (at < bytes.length && !this.#done) {
      const state = this.#state;
      // A body that has come in one piece is decoded where it lies, with no copy.
      const isWhole = state === "body" && this.#filled === 0 && bytes.length - at === this.#missing;
      if (isWhole && !this.#isBinary) return this.#reply(bytes.subarray(at));
      const isData = state === "body" || state === "chunk" || state === "rest";
      at = isData ? this.#takeData(bytes, at) : this.#takeLines(bytes, at);
    }
    if (!this.#done) return undefined;
    // Bytes that nobody asked for must not become the reply to the next request.
    if (at < bytes.length) this.#keepAlive = false;
    return this.#reply(this.#body?.subarray(0, this.#filled));
  }

  /** Takes the end of the stream. Gives the reply if that is how it ends. */
  end(): HttpReply | undefined {
    return this.#state === "rest" ? this.#reply(this.#body?.subarray(0, this.#filled)) : undefined;
  }

  /** Whether a part of the reply has come. */
  get started(): boolean {
    return this.#status !== 0 || this.#lineBytes > 0;
  }

  #reply(body: Uint8Array | undefined): HttpReply {
    this.#body = undefined;
    return {
      status: this.#status,
      body: this.#isBinary && this.#status === 200 ? "" : decoder.decode(body),
      bytes: this.#isBinary ? body : undefined,
      headerNames: this.#headerNames,
      keepAlive: this.#keepAlive,
      contentType: this.#contentType,
      challenge: this.#challenge,
      retryAfter: this.#retryAfter,
    };
  }

  #checkSize(size: number): void {
    if (size <= this.#limit) return;
    throw broken(`it is over the limit of ${this.#limit} bytes; the option maxReplySize raises it`);
  }

  #takeData(bytes: Uint8Array, at: number): number {
    const count = Math.min(this.#missing, bytes.length - at);
    const size = this.#filled + count;
    this.#checkSize(size);
    if (size > (this.#body?.length ?? 0)) {
      const larger = new Uint8Array(this.#length ?? Math.min(size * 2, this.#limit));
      if (this.#body) larger.set(this.#body.subarray(0, this.#filled));
      this.#body = larger;
    }
    this.#body!.set(bytes.subarray(at, at + count), this.#filled);
    this.#filled = size;
    this.#lineBytes = 0;
    this.#missing -= count;
    if (this.#missing === 0) {
      if (this.#state === "chunk") this.#state = "chunk-end";
      else this.#done = true;
    }
    return at + count;
  }

  #takeLines(bytes: Uint8Array, at: number): number {
    const feed = bytes.indexOf(LINE_FEED, at);
    const end = feed < 0 ? bytes.length : feed;
    this.#lineBytes += end - at + 1;
    if (this.#lineBytes > MAX_HEAD) {
      throw broken(`its headers are over ${MAX_HEAD} bytes`);
    }
    const line = this.#line + String.fromCharCode.apply(null, bytes.subarray(at, end) as never);
    if (this.#state === "status" && !"HTTP/1.".startsWith(line.slice(0, 7))) {
      throw broken("the server does not speak HTTP; is this a node's RPC port?");
    }
    this.#line = feed < 0 ? line : "";
    if (feed >= 0) this.#takeLine(line.endsWith("\r") ? line.slice(0, -1) : line);
    return feed < 0 ? end : end + 1;
  }

  #takeLine(line: string): void {
    switch (this.#state) {
      case "status":
        return this.#takeStatus(line);
      case "header":
        return line === "" ? this.#endHead() : this.#takeHeader(line);
      case "size":
        return this.#takeChunkSize(line);
      case "chunk-end":
        if (line !== "") throw broken("a chunk is longer than it says");
        this.#state = "size";
        return;
      case "trailer":
        this.#done = line === "";
    }
  }

  #takeStatus(line: string): void {
    const match = STATUS_LINE.exec(line);
    if (match === null) throw broken("its status line is malformed");
    this.#status = Number(match[2]);
    this.#keepAlive = match[1] === "1";
    this.#chunked = false;
    this.#length = undefined;
    this.#state = "header";
  }

  #takeHeader(line: string): void {
    const colon = line.indexOf(":");
    if (colon < 1) throw broken("a header is malformed");
    if (this.#isBinary) (this.#headerNames ??= []).push(line.slice(0, colon));
    const value = line.slice(colon + 1).trim().toLowerCase();
    switch (line.slice(0, colon).toLowerCase()) {
      case "content-length":
        if (!/^\d+$/.test(value) || (this.#length ?? Number(value)) !== Number(value)) {
          throw broken("its Content-Length is malformed");
        }
        this.#length = Number(value);
        break;
      case "transfer-encoding":
        if (value !== "chunked") throw broken("it has a Transfer-Encoding other than chunked");
        this.#chunked = true;
        break;
      case "content-encoding":
        if (value !== "identity") throw broken("it is compressed, which was not asked for");
        break;
      case "content-type":
        this.#contentType = value;
        break;
      case "www-authenticate":
        this.#challenge = value;
        break;
      case "retry-after":
        this.#retryAfter = parseRetryAfter(value);
        break;
      case "connection":
        if (value.includes("close")) this.#keepAlive = false;
    }
  }

  #endHead(): void {
    const isInterim = this.#status < 200;
    const hasNoBody = this.#status === 204 || this.#status === 304;
    if (isInterim) this.#state = "status";
    else if (hasNoBody) this.#done = true;
    else if (this.#chunked) {
      this.#length = undefined;
      this.#state = "size";
    } else if (this.#length === undefined) {
      this.#keepAlive = false;
      this.#missing = Infinity;
      this.#state = "rest";
    } else {
      this.#checkSize(this.#length);
      this.#missing = this.#length;
      this.#done = this.#length === 0;
      this.#state = "body";
    }
  }

  #takeChunkSize(line: string): void {
    const digits = /^([\da-f]+)\s*(;|$)/i.exec(line)?.[1];
    if (digits === undefined) throw broken("a chunk's size is malformed");
    this.#missing = parseInt(digits, 16);
    this.#checkSize(this.#filled + this.#missing);
    this.#state = this.#missing === 0 ? "trailer" : "chunk";
  }
}
