// Waits whose callers have left.
//
// Hanging up would not free the node's thread, and 16 held threads stall every caller of the node.
// So such a wait is seen to its end, and only a few of them make room for new ones. But its reply
// never comes if the connection is dead. The node is therefore asked whether it still runs them.

import { DeadlineTimer } from "../../common/deadline_timer.ts";
import { isRecord } from "../../common/json.ts";
import { kindOf } from "../call_kind.ts";
import { probe } from "../probe.ts";
import type { RpcTransport } from "../transport.ts";
import type { HttpConnection } from "./connection.ts";

/** The abandoned waits that give their place in the queue to a new one. */
const MAX_SPARE_PLACES = 4;
/** The node is asked soon when abandoned waits hold places, and else only after a long time. */
const URGENT_CHECK_MS = 1000;
const IDLE_CHECK_MS = 30_000;
const PROBE_TIMEOUT_MS = 2000;

export class AbandonedWaits {
  readonly #transport: RpcTransport;
  /** The oldest comes first. */
  readonly #connections = new Set<HttpConnection>();
  readonly #inSparePlaces = new Set<HttpConnection>();
  readonly #timer = new DeadlineTimer((now) => this.#checkIfDue(now));
  #checkAt = Infinity;

  constructor(transport: RpcTransport) {
    this.#transport = transport;
  }

  /** Takes a wait whose caller has left. Says whether its place in the queue may be given up. */
  add(connection: HttpConnection): boolean {
    connection.unref();
    this.#connections.add(connection);
    const hasSparePlace = this.#inSparePlaces.size < MAX_SPARE_PLACES;
    if (hasSparePlace) this.#inSparePlaces.add(connection);
    this.#scheduleCheck();
    return hasSparePlace;
  }

  /** Forgets a wait that has ended. */
  delete(connection: HttpConnection): void {
    this.#connections.delete(connection);
    this.#inSparePlaces.delete(connection);
    if (this.#connections.size === 0) this.#checkAt = Infinity;
  }

  #scheduleCheck(): void {
    if (this.#connections.size === 0) return;
    const holdsPlaces = this.#connections.size > this.#inSparePlaces.size;
    const delay = holdsPlaces ? URGENT_CHECK_MS : IDLE_CHECK_MS;
    this.#checkAt = Math.min(this.#checkAt, performance.now() + delay);
    this.#timer.set(this.#checkAt);
  }

  #checkIfDue(now: number): number {
    if (now < this.#checkAt) return this.#checkAt;
    this.#checkAt = Infinity;
    this.#closeDead().then(() => this.#scheduleCheck());
    return Infinity;
  }

  /** Closes as many as the node does not run. If it will not say, it closes them all. */
  async #closeDead(): Promise<void> {
    const suspects = [...this.#connections];
    const info = await probe(this.#transport, "getrpcinfo", [], PROBE_TIMEOUT_MS).catch(() => null);
    const commands = isRecord(info) && Array.isArray(info.active_commands)
      ? info.active_commands
      : [];
    const isWait = (method: unknown): boolean =>
      method === "getblocktemplate" || kindOf(String(method)).queue === "wait";
    const running = commands.filter((command) => isWait(command?.method)).length;
    const open = suspects.filter(({ isOpen }) => isOpen);
    for (const connection of open.slice(0, Math.max(0, open.length - running))) connection.close();
  }
}
