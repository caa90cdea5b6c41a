// JSON-RPC over our own HTTP/1.1. `fetch` and `node:http` send a POST again when a reused
// connection dies, which can pay twice.
//
// What only trouble or a long wait needs is loaded when that first comes, for the sake of start-up.

import { sleep } from "../../common/async.ts";
import { amendError, AuthError, type BtcError, ConnectionError } from "../../common/errors.ts";
import { Semaphore } from "../../common/semaphore.ts";
import type { HttpTarget } from "../../config/target.ts";
import { addressOf } from "../../config/url.ts";
import type { CallQueue } from "../call_kind.ts";
import { afterEarlierTry, coreRefusalOf, isTransient, RATE_LIMIT_CODES } from "../resend.ts";
import type { Exchange, Reply, RpcTransport } from "../transport.ts";
import type { AbandonedWaits } from "./abandoned_waits.ts";
import { type HttpConnection, StaleConnectionError } from "./connection.ts";
import { type RequestEncoder, requestEncoder } from "./encode.ts";
import { authorization } from "./login.ts";
import { ConnectionPool, MAX_IDLE_MS } from "./pool.ts";
import type { RateLimiter } from "./rate_limiter.ts";
import { type HttpReply, ReplyParser } from "./reply_parser.ts";

/** The requests of each queue that may be open at once. */
const PLACES: Readonly<Record<CallQueue, number>> = { quick: 2, work: 4, wait: 4, urgent: 2 };
/**
 * A call that cannot be repeated must not race the server's closing of an idle connection. So it
 * takes one that was in use a moment ago, or a new one.
 */
const MAX_IDLE_FOR_WRITES_MS = 100;
const MAX_SEARCHED_FOR_ERRORS = 64 * 1024;
const LONGEST_BUSY_PAUSE_MS = 200;
/** An error that asks for fewer requests, as hosted nodes give with the status 200. */
const RATE_LIMIT_BODY = new RegExp(
  `^.{0,80}"error"(?!.{0,200}batch).{0,200}"code": ?(${RATE_LIMIT_CODES.join("|")})\\b`,
  "is",
);

/** A place in a queue, which can be given back more than once with no harm. */
interface Place {
  release(): void;
}

/** An HTTP reply, with the login that its request had. */
interface Answer {
  readonly reply: HttpReply;
  readonly authorization: string;
}

/** Keeps the process alive meanwhile. The abandoned waits that one queues behind do not. */
async function keepingAlive(promise: Promise<void>): Promise<void> {
  const timer = setInterval(() => {}, 2 ** 30);
  await promise.finally(() => clearInterval(timer));
}

/** Whether a reply is JSON with no error in it. Of a large one, only the start is looked at. */
function isPlainResult({ status, body }: HttpReply): boolean {
  return status === 200 && /^\s*[[{]/.test(body) &&
    !/"error"\s*:\s*[{"]/.test(body.slice(0, MAX_SEARCHED_FOR_ERRORS));
}

function asksForFewerRequests({ status, retryAfter, body }: HttpReply): boolean {
  if (status === 429 || (status === 503 && retryAfter !== undefined)) return true;
  return body.lastIndexOf('"code"', 300) >= 0 && RATE_LIMIT_BODY.test(body);
}

export class HttpTransport implements RpcTransport {
  readonly address: string;
  readonly rest: RpcTransport = this;
  readonly #target: HttpTarget;
  readonly #route: string;
  readonly #encode: RequestEncoder;
  readonly #pool: ConnectionPool;
  readonly #queues: Readonly<Record<CallQueue, Semaphore>>;
  #limiter: RateLimiter | undefined;
  #abandonedWaits: AbandonedWaits | undefined;
  /** The last failure that other requests would meet too. */
  #trouble: BtcError | undefined;

  /** With `concurrency`, quick reads and other calls share so many places. */
  constructor(target: HttpTarget, concurrency?: number) {
    const { endpoint, proxy } = target;
    this.address = addressOf(endpoint);
    this.#target = target;
    const through = proxy ? ` via ${addressOf(proxy)}` : "";
    this.#route = `${endpoint.secure ? "https" : "http"} ${this.address}${through}`;
    this.#encode = requestEncoder(target);
    this.#pool = new ConnectionPool(target);
    const work = new Semaphore(concurrency ?? PLACES.work);
    this.#queues = {
      quick: concurrency === undefined ? new Semaphore(PLACES.quick) : work,
      work,
      wait: new Semaphore(PLACES.wait),
      urgent: new Semaphore(PLACES.urgent),
    };
  }

  async send(exchange: Exchange): Promise<Reply> {
    exchange.route = this.#route;
    if (exchange.kind.queue === "wait" && !this.#abandonedWaits) {
      const { AbandonedWaits } = await import("./abandoned_waits.ts");
      this.#abandonedWaits ??= new AbandonedWaits(this);
    }
    const queue = this.#queues[exchange.kind.queue];
    const troubleBefore = this.#trouble;
    const turn = queue.acquire(exchange.signal);
    if (turn) await (exchange.kind.queue === "wait" ? keepingAlive(turn) : turn);
    let isHeld = true;
    const place = {
      release(): void {
        if (isHeld) queue.release();
        isHeld = false;
      },
    };
    // The requests that queued behind one that failed need not each find that out for themselves.
    if (exchange.hasStandby && this.#trouble !== troubleBefore) {
      place.release();
      throw amendError(this.#trouble!, { sent: false });
    }
    try {
      return await this.#sendUntilTaken(exchange, place);
    } catch (error) {
      const isAboutAll = isTransient(error) && !exchange.restPath;
      if (isAboutAll && !exchange.signal.aborted) this.#trouble = error as BtcError;
      throw this.#withSkippedFiles(error);
    } finally {
      place.release();
    }
  }

  close(): Promise<void> {
    this.#pool.close();
    return Promise.resolve();
  }

  /**
   * Sends again after Core's "busy", once after a login with a cookie that has changed, and once
   * for a read that met the closing of an idle connection.
   */
  async #sendUntilTaken(exchange: Exchange, place: Place): Promise<Reply> {
    const { kind, signal } = exchange;
    /** Whether a try before the present one may have run. */
    let wasSent = exchange.sent;
    let maxIdle = kind.isRead && kind.queue !== "wait" ? MAX_IDLE_MS : MAX_IDLE_FOR_WRITES_MS;
    let busyCount = 0;
    let busySince: number | undefined;
    let hasLoggedInAgain = false;
    while (true) {
      try {
        const answer = await this.#sendOn(await this.#connect(exchange, maxIdle), exchange, place);
        if (exchange.restPath) return { ...answer.reply, text: "" };
        if (isPlainResult(answer.reply)) return { text: answer.reply.body };
        const refusal = coreRefusalOf(answer.reply);
        exchange.sent = wasSent || refusal === undefined;
        if (refusal === "busy") {
          busySince ??= performance.now();
          const mayMove = exchange.hasStandby && performance.now() - busySince > exchange.patience;
          if (mayMove) return await this.#interpret(answer, exchange);
          const pause = Math.min(2 ** busyCount, LONGEST_BUSY_PAUSE_MS);
          busyCount++;
          await sleep(pause * (0.5 + Math.random()), signal);
          continue;
        }
        if (answer.reply.status !== 401) {
          return { ...await this.#interpret(answer, exchange), wasSentBefore: wasSent };
        }
        wasSent = exchange.sent;
        // A proxy keeps its connections through a restart of the node, and so would the old cookie.
        this.#pool.closeIdle();
        const mayLogInAgain = !hasLoggedInAgain && (kind.isRead || refusal === "login");
        if (!mayLogInAgain || !this.#hasNewCookie(answer)) {
          return await this.#interpret(answer, exchange);
        }
        hasLoggedInAgain = true;
      } catch (error) {
        const metIdleClose = error instanceof StaleConnectionError && maxIdle === MAX_IDLE_MS;
        if (!metIdleClose || signal.aborted) throw afterEarlierTry(error, wasSent);
        wasSent = exchange.sent;
        maxIdle = 0;
      }
    }
  }

  /** Waits out a rate limit, and gives a new connection or one idle for under `maxIdle` ms. */
  async #connect(exchange: Exchange, maxIdle: number): Promise<HttpConnection> {
    const { signal, patience } = exchange;
    if (this.#limiter?.isActive) {
      await this.#limiter.waitForTurn(signal, () => this.#checkPause(exchange));
    }
    signal.throwIfAborted();
    return this.#pool.take(maxIdle) ?? await this.#pool.open(patience, signal);
  }

  async #sendOn(connection: HttpConnection, exchange: Exchange, place: Place): Promise<Answer> {
    const { signal, kind } = exchange;
    const isWait = kind.queue === "wait";
    const abandon = (): void => {
      if (!isWait) connection.close();
      else if (this.#abandonedWaits!.add(connection)) place.release();
    };
    try {
      signal.throwIfAborted();
      const bytes = this.#encode(exchange, connection.authorization);
      // Giving up on a call that may change something would gain nothing, as it is not sent again.
      const patience = kind.isRead && !isWait ? exchange.patience : Infinity;
      this.#pool.checkSilenceAfter(patience);
      const sentAt = performance.now();
      exchange.sent = true;
      const parser = new ReplyParser(this.#target.maxReplySize, exchange.restPath !== undefined);
      const replied = connection.request(bytes, parser, patience);
      signal.addEventListener("abort", abandon);
      const reply = await replied;
      if (asksForFewerRequests(reply)) await this.#slowDown(sentAt, reply);
      else this.#limiter?.onAnswered(sentAt);
      return { reply, authorization: connection.authorization };
    } finally {
      signal.removeEventListener("abort", abandon);
      if (isWait) this.#abandonedWaits!.delete(connection);
      this.#pool.release(connection);
    }
  }

  async #slowDown(sentAt: number, { retryAfter }: HttpReply): Promise<void> {
    const { RateLimiter } = await import("./rate_limiter.ts");
    this.#limiter ??= new RateLimiter();
    this.#limiter.onRefused(sentAt, retryAfter);
  }

  /** Fails a request that should not, or cannot, sit out the pause that the server asked for. */
  #checkPause(exchange: Exchange): void {
    const reason = `The server at ${this.address} has asked for fewer requests`;
    const retryAfter = Math.ceil(this.#limiter!.pauseLeft);
    const canWait = !exchange.hasStandby && performance.now() + retryAfter < exchange.deadline;
    if (retryAfter === 0 || canWait) {
      exchange.lastError ??= new ConnectionError(reason, { status: 429 });
      return;
    }
    const message = `${reason}, so the call was not sent: try again in ${retryAfter} ms`;
    throw new ConnectionError(message, { status: 429, retryAfter });
  }

  #hasNewCookie(answer: Answer): boolean {
    return authorization(this.#target.login) !== answer.authorization;
  }

  /** Gives a reply that is JSON-RPC, and throws the error that any other stands for. */
  async #interpret({ reply, authorization }: Answer, exchange: Exchange): Promise<Reply> {
    const { interpretReply } = await import("./status.ts");
    return interpretReply(reply, this.#target, authorization, exchange);
  }

  /** A file that could not be read may have held the port or the password that we lack. */
  #withSkippedFiles(error: unknown): unknown {
    const skipped = this.#target.local?.skipped ?? [];
    const mayBeRelated = error instanceof ConnectionError || error instanceof AuthError;
    if (skipped.length === 0 || !mayBeRelated) return error;
    const sentences = [error.message, ...skipped].map((text) => text.replace(/(?<![.?])$/, "."));
    return amendError(error, { message: sentences.join(" ") });
  }
}
