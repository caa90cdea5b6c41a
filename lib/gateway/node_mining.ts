// The gateway's own client of the node's Mining. It is opened when a grant first mines, and again
// after the node has restarted.

import { abortable } from "../common/async.ts";
import { BtcError, UnsupportedError } from "../common/errors.ts";
import type { BlockRef } from "../bitcoin/references.ts";
import type { Services } from "../ipc/rpc/services.ts";
import type { IpcTransport } from "../ipc/rpc/transport.ts";
import { SLICE_MS } from "../ipc/session/waits.ts";
import type { RpcClient } from "../rpc/client.ts";
import { stat } from "../runtime/mod.ts";
import { Refusal } from "./refusal.ts";

/** A block may arrive between the two routes' answers, so their tips are compared this often. */
const TIP_COMPARISONS = 5;

/** The node's socket. */
export interface MiningSocket {
  readonly transport: IpcTransport;
  /** Whether the owner named it. If not, it was looked for in the node's folder, and may be absent. */
  readonly isNamed: boolean;
}

export class NodeMining {
  readonly #socket: MiningSocket | undefined;
  readonly #node: RpcClient;
  readonly #checked = new WeakSet<Services>();
  readonly #tipWaits = new Map<string, Promise<BlockRef>>();

  /** `node` is the JSON-RPC client of the same node. */
  constructor(socket: MiningSocket | undefined, node: RpcClient) {
    this.#socket = socket;
    this.#node = node.with({ wait: false });
  }

  /**
   * Whether the node has a socket. A missing file proves nothing while the node is down or starting,
   * so then the node is asked for a sign of life, and this fails if it gives none.
   */
  async isOffered(signal: AbortSignal): Promise<boolean> {
    const socket = this.#socket;
    if (socket === undefined) return false;
    const hasFile = (): boolean => stat(socket.transport.address) !== undefined;
    if (socket.isNamed || hasFile()) return true;
    try {
      await this.#node.call("getblockcount", [], { signal });
    } catch (cause) {
      signal.throwIfAborted();
      throw new Refusal("unavailable", "The gateway cannot reach its node", { cause });
    }
    return hasFile();
  }

  /** The interfaces of the node that runs now. Nothing of the caller's has been sent if it fails. */
  async services(signal: AbortSignal): Promise<Services> {
    if (!await this.isOffered(signal)) {
      throw new UnsupportedError(
        "The gateway's node has no IPC socket, which Mining needs: use getblocktemplate",
      );
    }
    try {
      const services = await this.#socket!.transport.services(signal);
      if (!this.#socket!.isNamed && !this.#checked.has(services)) {
        await this.#checkSameNode(services, signal);
      }
      return services;
    } catch (cause) {
      signal.throwIfAborted();
      throw new Refusal("unavailable", "The gateway cannot reach its node's socket", { cause });
    }
  }

  /**
   * Waits for up to a second until the tip is not `hash`. All callers share one wait, because a
   * 30.x node cannot be woken, and would keep a thread for each that has been given up.
   */
  waitOnTip({ mining }: Services, hash: string, signal: AbortSignal): Promise<BlockRef> {
    let wait = this.#tipWaits.get(hash);
    if (wait === undefined) {
      wait = mining.waitTipChanged(hash, { timeout: SLICE_MS })
        .finally(() => this.#tipWaits.delete(hash));
      this.#tipWaits.set(hash, wait);
    }
    return abortable(wait, signal);
  }

  async #checkSameNode(services: Services, signal: AbortSignal): Promise<void> {
    for (let count = 0; count < TIP_COMPARISONS; count++) {
      const [overIpc, overHttp] = await Promise.all([
        services.mining.getTip({ signal }),
        this.#node.call("getbestblockhash", [], { signal }),
      ]);
      if (overIpc.hash !== overHttp) continue;
      this.#checked.add(services);
      return;
    }
    const path = this.#socket!.transport.address;
    throw new BtcError(`The socket ${path} is not that of the gateway's node: their tips differ`);
  }
}
