// Finds out which of the cheap ways to read blocks a node offers, by trying them.
//
// A stream can do without each of them. So one that fails while the node answers is set aside for a
// while without a word, and the next way takes its place. It is that way which reports trouble.

import type { RpcClient } from "../../rpc/client.ts";
import { isRateLimit } from "../../rpc/resend.ts";
import { isNotOffered } from "../failures.ts";
import type { RequestInfo, SourceContext } from "../source.ts";

/** A cheap way to read blocks, by the name under which interceptors see it. */
export type Shortcut =
  | "REST.block"
  | "REST.spenttxouts"
  | "getblockfilter"
  | "getdescriptoractivity";

/** After so long, a shortcut is tried again: the node may have restarted with other flags. */
const TRY_AGAIN_MS = 60_000;

/** A shortcut that has worked gets so many tries that end in a rate limit or in silence. */
const SLOW_TRIES = 6;

/** The stream that tries a shortcut. */
export interface ShortcutUser {
  readonly context: SourceContext;
  /** Makes one plain call, and throws if that fails. */
  probe(signal: AbortSignal): Promise<void>;
}

/** What is known of one shortcut of one node. */
interface Standing {
  hasWorked: boolean;
  asideUntil: number;
}

function setAside(standing: Standing): undefined {
  standing.hasWorked = false;
  standing.asideUntil = performance.now() + TRY_AGAIN_MS;
}

/** What a client knows of the shortcuts of each of its nodes. */
export class Shortcuts {
  readonly #client: RpcClient;
  readonly #standings = new Map<string, Standing>();
  /** The places, in the client's list, of the nodes that are behind an HTTP proxy. */
  readonly #proxied = new Set<number>();

  constructor(client: RpcClient) {
    this.#client = client;
  }

  /** Whether a shortcut is worth trying now. */
  isOpen(name: Shortcut): boolean {
    return performance.now() >= this.#standingOf(name).asideUntil;
  }

  /** Whether the node has answered by this shortcut, and it has not failed since. */
  hasWorked(name: Shortcut): boolean {
    return this.#standingOf(name).hasWorked;
  }

  /** Whether a REST answer has shown that the node in use is behind an HTTP proxy. */
  get isProxied(): boolean {
    return this.#proxied.size > 0 && this.#proxied.has(this.nodeInUse);
  }

  /** The place of the node in use in the client's list. */
  get nodeInUse(): number {
    return this.#client.nodes.findIndex(({ inUse }) => inUse);
  }

  noteProxy(node: number): void {
    this.#proxied.add(node);
  }

  /** Does without a shortcut for a while. */
  setAside(name: Shortcut): void {
    setAside(this.#standingOf(name));
  }

  /** Calls `send` until it succeeds, or gives `undefined` once the shortcut is seen to be at fault. */
  async try<T>(
    user: ShortcutUser,
    info: RequestInfo & { label: Shortcut },
    send: (signal: AbortSignal) => Promise<T>,
  ): Promise<T | undefined> {
    const name = info.label;
    if (!this.isOpen(name)) return undefined;
    let lastTry: AbortSignal | undefined;
    let slowTries = 0;
    const isTooSlow = (): boolean => {
      slowTries++;
      return !this.hasWorked(name) || slowTries >= SLOW_TRIES;
    };
    return await user.context.persist(info, async (signal) => {
      const wasSilent = lastTry?.aborted;
      lastTry = signal;
      if (wasSilent) {
        await user.probe(signal);
        if (isTooSlow()) this.setAside(name);
      }
      for (let isLastChance = false; this.isOpen(name); isLastChance = true) {
        // A failover may put another node in use while the request is under way.
        const standing = this.#standingOf(name);
        try {
          const answer = await send(signal);
          standing.hasWorked = true;
          return answer;
        } catch (error) {
          signal.throwIfAborted();
          if (isRateLimit(error)) {
            if (isTooSlow()) return setAside(standing);
            throw error;
          }
          if (isNotOffered(error) && !standing.hasWorked) return setAside(standing);
          // If the node is out of reach, this throws, and the stream waits for it as usual.
          await user.probe(signal);
          if (isLastChance) return setAside(standing);
        }
      }
      return undefined;
    });
  }

  #standingOf(name: Shortcut): Standing {
    const key = `${name} ${this.nodeInUse}`;
    const standing = this.#standings.get(key) ?? { hasWorked: false, asideUntil: 0 };
    this.#standings.set(key, standing);
    return standing;
  }
}
