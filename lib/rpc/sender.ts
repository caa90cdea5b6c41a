// Sends a request to the client's node, and tries a read again after a failure that may pass.

import { sleep } from "../common/async.ts";
import type { BtcError } from "../common/errors.ts";
import type { InFlightRequest } from "./request.ts";
import { isRateLimit, isTransient, mayRefuseBatch } from "./resend.ts";
import type { RpcTransport } from "./transport.ts";

const FIRST_BACK_OFF_MS = 50;
const LONGEST_BACK_OFF_MS = 5000;
/** A quick read that meets this much silence is taken to be on a dead connection. */
export const QUICK_PATIENCE_MS = 10_000;
/** The same for other reads, which may really be slow. */
export const WORK_PATIENCE_MS = 60_000;

/** How one of a client's nodes is doing. */
export interface NodeStatus {
  /** Its host and port, or the path of its socket. */
  readonly address: string;
  /** Whether calls go to it now. Wallet calls always go to the first node. */
  readonly inUse: boolean;
  /** Why it is being passed over. */
  readonly error?: Error;
}

/** The nodes of a client. */
export interface NodeSet {
  readonly status: readonly NodeStatus[];
  /** The way to the node that is in use, unless all have failed. */
  readonly current: RpcTransport | undefined;
  /** Tries a request once on each node that may take it, until one answers. */
  send(request: InFlightRequest): Promise<unknown>;
  close(): Promise<void>;
}

/** The set of a client that has one node. */
export function singleNode(transport: RpcTransport): NodeSet {
  return {
    status: [{ address: transport.address, inUse: true }],
    current: transport,
    send: (request) => request.tryOn(transport),
    close: () => transport.close(),
  };
}

/** A wait is left out, because a second try would begin its time at the node anew. */
function isRetryable({ kind }: InFlightRequest): boolean {
  return kind.isRead && kind.queue !== "wait";
}

/** Sends requests, and retries the reads among them. */
export class RequestSender {
  readonly nodes: NodeSet;
  readonly #retries: number;
  #answered = 0;

  constructor(nodes: NodeSet, retries: number) {
    this.nodes = nodes;
    this.#retries = retries;
  }

  /** Gives the result of a single call, or the outcomes of a batch. */
  async send(request: InFlightRequest): Promise<unknown> {
    const retries = isRetryable(request) ? this.#retries : 0;
    let failures = 0;
    let answeredBefore = this.#answered;
    while (true) {
      request.patience = this.#patienceOf(request, failures, retries);
      try {
        const result = await this.nodes.send(request);
        this.#answered++;
        return result;
      } catch (error) {
        if (retries === 0 || !isTransient(error)) throw error;
        if (request.isDivisible && mayRefuseBatch(error)) throw error;
        // Under a rate limit that lets other requests through, this one is only waiting its turn.
        const isWaitingItsTurn = isRateLimit(error) && this.#answered > answeredBefore;
        answeredBefore = this.#answered;
        if (!isWaitingItsTurn) failures++;
        if (failures > retries) throw error;
        const backOff = Math.min(FIRST_BACK_OFF_MS * 2 ** (failures - 1), LONGEST_BACK_OFF_MS);
        const delay = Math.max(
          backOff * (0.5 + Math.random()),
          (error as BtcError).retryAfter ?? 0,
        );
        if (performance.now() + delay >= request.deadline) throw error;
        await sleep(delay, request.signal);
      }
    }
  }

  /** Only the first try is cut short, so that a node that is just slow still gets its time. */
  #patienceOf(request: InFlightRequest, failures: number, retries: number): number {
    if (retries === 0 || failures > 0) return Infinity;
    return request.kind.queue === "quick" ? QUICK_PATIENCE_MS : WORK_PATIENCE_MS;
  }
}
