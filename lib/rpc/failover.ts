// Several nodes behind one client. Calls go to the first that is healthy.

import type { Network } from "../bitcoin/address.ts";
import { abortable } from "../common/async.ts";
import {
  amendError,
  BtcError,
  ConfigError,
  ConnectionError,
  ForbiddenError,
  RpcError,
  UnsupportedError,
} from "../common/errors.ts";
import { later } from "../runtime/mod.ts";
import { checkHealth } from "./health.ts";
import type { InFlightRequest } from "./request.ts";
import {
  afterEarlierTry,
  isTransient,
  mayRefuseBatch,
  maySendAgain,
  MissingCookieError,
} from "./resend.ts";
import { type NodeSet, type NodeStatus, QUICK_PATIENCE_MS, WORK_PATIENCE_MS } from "./sender.ts";
import type { RpcTransport } from "./transport.ts";

/** How often a node that has failed is asked whether it is back. */
const RECHECK_MS = 1000;

/** A node is of another network than the client's. */
class WrongNetworkError extends ConfigError {}

interface ListedNode {
  readonly transport: RpcTransport;
  /** Why it is passed over, until it is healthy again. */
  failure?: BtcError;
  /** The check of its network, which holds until it next fails: another node may take its port. */
  check?: Promise<{ isCatchingUp: boolean }>;
  isRecheckDue?: boolean;
}

/** Whether an error is about the node or the way to it, and not about the call. */
function isNodeFailure(error: unknown, request: InFlightRequest): error is BtcError {
  if (!(error instanceof BtcError)) return false;
  if (error instanceof WrongNetworkError) return true;
  if (request.isDivisible && mayRefuseBatch(error)) return false;
  if (error instanceof RpcError) return isTransient(error);
  // What one node's whitelist bars is not to be had from another behind its back.
  return ![ConfigError, ForbiddenError, UnsupportedError].some((kind) => error instanceof kind);
}

/** Each node has its own wallets, so a call that is, or may be, about one stays with the first. */
function isWalletCall({ kind, wallet }: InFlightRequest): boolean {
  return kind.scope === "wallet" || (kind.scope === "unknown" && wallet !== undefined);
}

/** One error that names the failure of each node. It has the class of the one that tells most. */
function combine(failures: ReadonlyMap<ListedNode, BtcError>, sent: boolean): BtcError {
  const errors = [...failures.values()];
  const lines = [...failures].map(([{ transport }, { message }], index) =>
    `(${index + 1}) ${transport.address}: ${message}`
  );
  const message = `No node answered. ${lines.join("; ")}`;
  const cause = new AggregateError(errors, "The failure of each node");
  const mayPass = errors.some((error) => isTransient(error) || error instanceof MissingCookieError);
  if (!mayPass) return Object.assign(amendError(errors.at(-1)!, { message, sent }), { cause });
  // One node's wish to be left alone must not keep the client from the others.
  const pauses = errors.map(({ retryAfter }) => retryAfter ?? 0);
  const retryAfter = Math.min(...pauses) || undefined;
  return new ConnectionError(message, { cause, sent, retryAfter, status: errors.at(-1)!.status });
}

export class Failover implements NodeSet {
  readonly #nodes: readonly ListedNode[];
  /** The network that the caller chose, or else that of the first node to answer. */
  #network: string | undefined;
  #closed = false;

  constructor(transports: readonly RpcTransport[], network: Network | undefined) {
    this.#nodes = transports.map((transport) => ({ transport }));
    this.#network = network;
  }

  get status(): NodeStatus[] {
    const inUse = this.#nodes.find(({ failure }) => failure === undefined);
    return this.#nodes.map((node) => ({
      address: node.transport.address,
      inUse: node === inUse,
      ...node.failure && { error: node.failure },
    }));
  }

  get current(): RpcTransport | undefined {
    return this.#nodes.find(({ failure }) => failure === undefined)?.transport;
  }

  async send(request: InFlightRequest): Promise<unknown> {
    if (isWalletCall(request)) return await this.#tryOn(this.#nodes[0], request);
    // A node's own methods need no wallet, and a standby should not hear the name of one.
    request.wallet = undefined;
    const { patience } = request;
    const failures = new Map<ListedNode, BtcError>();
    while (failures.size < this.#nodes.length) {
      // The nodes that have failed before are tried too, but last.
      const untried = this.#nodes.filter((node) => !failures.has(node));
      const node = untried.find(({ failure }) => failure === undefined) ?? untried[0];
      request.hasStandby = untried.some((other) => other !== node && !other.failure);
      request.patience = untried.length > 1 ? this.#patienceBeforeMoving(request) : patience;
      try {
        const result = await this.#tryOn(node, request);
        if (!request.hasStandby) node.failure = undefined;
        return result;
      } catch (error) {
        if (request.signal.aborted || !isNodeFailure(error, request)) throw error;
        failures.set(node, error);
        if (!maySendAgain(request.kind, error)) break;
      }
    }
    throw failures.size === 1 ? [...failures.values()][0] : combine(failures, request.sent);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all(this.#nodes.map(({ transport }) => transport.close()));
  }

  /** A silent node gets half of the time that is left at most, so that the next has some too. */
  #patienceBeforeMoving({ kind, deadline }: InFlightRequest): number {
    const isSlowRead = kind.isRead && kind.queue === "work";
    const usual = isSlowRead ? WORK_PATIENCE_MS : QUICK_PATIENCE_MS;
    return Math.min(usual, (deadline - performance.now()) / 2);
  }

  async #tryOn(node: ListedNode, request: InFlightRequest): Promise<unknown> {
    try {
      const timeout = request.hasStandby
        ? Math.min(request.patience, QUICK_PATIENCE_MS)
        : WORK_PATIENCE_MS;
      await abortable(this.#check(node, timeout), request.signal);
      return await request.tryOn(node.transport);
    } catch (error) {
      if (request.signal.aborted || !isNodeFailure(error, request)) throw error;
      request.lastError = error;
      this.#passOver(node, error);
      throw afterEarlierTry(error, request.sent);
    }
  }

  /** Makes sure that a node is of our network before it gets a call. */
  #check(node: ListedNode, timeout: number): Promise<{ isCatchingUp: boolean }> {
    node.check ??= this.#runCheck(node, timeout).catch((error) => {
      node.check = undefined;
      // Only the check was sent, and not the call that waits for it.
      throw error instanceof BtcError ? amendError(error, { sent: false }) : error;
    });
    return node.check;
  }

  async #runCheck({ transport }: ListedNode, timeout: number): Promise<{ isCatchingUp: boolean }> {
    const health = await checkHealth(transport, timeout);
    this.#network ??= health.network;
    if (health.network === undefined || health.network === this.#network) return health;
    throw new WrongNetworkError(
      `The node at ${transport.address} is of another network: ${health.network}, ` +
        `and not ${this.#network}`,
    );
  }

  #passOver(node: ListedNode, failure: BtcError): void {
    node.failure = failure;
    node.check = undefined;
    this.#recheckLater(node);
  }

  /** The timer does not keep the process alive. */
  #recheckLater(node: ListedNode): void {
    if (node.isRecheckDue) return;
    node.isRecheckDue = true;
    later(RECHECK_MS, async () => {
      if (this.#closed) return;
      if (node.failure) await this.#recheck(node);
      node.isRecheckDue = false;
      if (node.failure) this.#recheckLater(node);
    });
  }

  async #recheck(node: ListedNode): Promise<void> {
    try {
      node.check = undefined;
      const { isCatchingUp } = await this.#check(node, QUICK_PATIENCE_MS);
      const message = `The node at ${node.transport.address} is still catching up`;
      node.failure = isCatchingUp ? new ConnectionError(message) : undefined;
    } catch (error) {
      if (error instanceof BtcError) node.failure = error;
    }
  }
}
