// Answers the JSON-RPC methods that wait. At the node each would hold one of 16 threads, for ever
// if it has no timeout and even after its caller has gone. Here all of them share one short wait.

import { isHash } from "../bitcoin/hash.ts";
import type { BlockRef } from "../bitcoin/references.ts";
import { abortable, sleep } from "../common/async.ts";
import { RpcError } from "../common/errors.ts";
import { isRecord, stringifyExact } from "../common/json.ts";
import type { RpcClient } from "../rpc/client.ts";
import { RpcErrorCode } from "../rpc/codes.ts";
import { Refusal } from "./refusal.ts";
import { argumentsOf, type ClientCall, writeCall } from "./request.ts";

/** The longest that the node is asked to wait, and so the longest between two looks at its tip. */
const SLICE_MS = 1000;
/** How often the tip is looked at on a node that will not wait for us. */
const POLL_MS = 250;
/** As in Core, a long poll ends after this long even on the same tip, for newer transactions. */
const LONG_POLL_MS = 60_000;
const NODE_TIMEOUT_MS = 30_000;
const HASH_LENGTH = 64;

const PARAMETERS: Readonly<Record<string, readonly string[]>> = {
  waitfornewblock: ["timeout", "current_tip"],
  waitforblock: ["blockhash", "timeout"],
  waitforblockheight: ["height", "timeout"],
};

function refuse({ method }: ClientCall, code: number, message: string): never {
  throw new RpcError(method, { code, message });
}

function readInteger(call: ClientCall, name: string, value: unknown): number {
  if (Number.isInteger(value) && Math.abs(value as number) < 2 ** 31) return value as number;
  return refuse(call, RpcErrorCode.TypeError, `${name} must be an integer`);
}

function readHash(call: ClientCall, name: string, value: unknown): string {
  if (typeof value === "string" && isHash(value.toLowerCase())) return value.toLowerCase();
  return refuse(call, RpcErrorCode.InvalidParameter, `${name} must be 64 hexadecimal digits`);
}

/** Reads a timeout, in which 0 means none. */
function readTimeout(call: ClientCall, value: unknown): number {
  const timeout = readInteger(call, "timeout", value ?? 0);
  if (timeout < 0) refuse(call, RpcErrorCode.MiscError, "Negative timeout");
  return timeout || Infinity;
}

export class TipWaits {
  readonly #node: RpcClient;
  /** The wait that is open at the node, by the hash of the tip that it waits on. */
  readonly #shared = new Map<string, Promise<unknown>>();

  constructor(node: RpcClient) {
    this.#node = node.with({ wait: false, timeout: NODE_TIMEOUT_MS });
  }

  /** Gives the result of `waitfornewblock`, `waitforblock` or `waitforblockheight` as JSON text. */
  async answer(call: ClientCall, signal: AbortSignal): Promise<string> {
    const names = PARAMETERS[call.method];
    const [first, second] = argumentsOf(call, names) ??
      refuse(call, RpcErrorCode.InvalidParameter, `${call.method} takes ${names.join(" and ")}`);
    let isOver: (tip: BlockRef) => boolean;
    if (call.method === "waitfornewblock") {
      let known = second === undefined ? undefined : readHash(call, "current_tip", second);
      isOver = ({ hash }) => hash !== (known ??= hash);
    } else if (call.method === "waitforblock") {
      const wanted = readHash(call, "blockhash", first);
      isOver = ({ hash }) => hash === wanted;
    } else {
      const wanted = readInteger(call, "height", first);
      isOver = ({ height }) => height >= wanted;
    }
    const timeout = readTimeout(call, call.method === "waitfornewblock" ? first : second);
    const { hash, height } = await this.#until(isOver, timeout, signal);
    return JSON.stringify({ hash, height });
  }

  /** Sits out the long poll of a `getblocktemplate`, and gives the same call without it. */
  async endLongPoll(call: ClientCall, signal: AbortSignal): Promise<ClientCall> {
    const [request] = argumentsOf(call, ["template_request"]) ?? [];
    if (!isRecord(request)) {
      refuse(call, RpcErrorCode.InvalidParameter, "longpollid belongs in template_request");
    }
    const { longpollid, ...rest } = request;
    if (longpollid != null && request.mode !== "proposal") {
      // The id starts with the hash of the tip. Core takes any other value for the present tip.
      let known = typeof longpollid === "string"
        ? readHash(call, "longpollid", longpollid.slice(0, HASH_LENGTH))
        : undefined;
      await this.#until(({ hash }) => hash !== (known ??= hash), LONG_POLL_MS, signal);
    }
    const plain = writeCall(call.id, call.method, stringifyExact([rest]));
    return { ...plain, kind: { ...plain.kind, queue: "work" } };
  }

  /** Gives the tip once `isOver` says so, or when the time is up. */
  async #until(
    isOver: (tip: BlockRef) => boolean,
    timeout: number,
    signal: AbortSignal,
  ): Promise<BlockRef> {
    const deadline = performance.now() + timeout;
    while (true) {
      const tip = await this.#readTip(signal);
      const left = deadline - performance.now();
      if (isOver(tip) || left <= 0) return tip;
      const changed = abortable(this.#sharedWaitOn(tip), signal);
      if (left >= SLICE_MS) {
        await changed;
        continue;
      }
      const timer = new AbortController();
      await Promise.race([changed, sleep(Math.ceil(left), timer.signal)])
        .finally(() => timer.abort());
    }
  }

  async #readTip(signal: AbortSignal): Promise<BlockRef> {
    const info = await this.#node.call("getblockchaininfo", [], { signal });
    if (isRecord(info) && isHash(info.bestblockhash) && typeof info.blocks === "number") {
      return { hash: info.bestblockhash, height: info.blocks };
    }
    throw new Refusal("protocol", "The gateway's node does not give its tip", { sent: true });
  }

  /** Settles when the tip may have changed. It never fails, since the next look at the tip will. */
  #sharedWaitOn(tip: BlockRef): Promise<unknown> {
    let wait = this.#shared.get(tip.hash);
    if (wait === undefined) {
      wait = this.#waitAtNode(tip).finally(() => this.#shared.delete(tip.hash));
      this.#shared.set(tip.hash, wait);
    }
    return wait;
  }

  async #waitAtNode({ hash, height }: BlockRef): Promise<void> {
    const startedAt = performance.now();
    const tip = await this.#node.call("waitfornewblock", [SLICE_MS, hash]).catch((error) => {
      // Before Core 30 it takes no tip, and could miss a block that came just now.
      if (!(error instanceof RpcError)) throw error;
      return this.#node.call("waitforblockheight", [height + 1, SLICE_MS]);
    }).catch(() => undefined);
    // A node that is stopping, or that bars these methods, answers at once with no news.
    const hasNews = isRecord(tip) && isHash(tip.hash) && tip.hash !== hash;
    const pause = startedAt + POLL_MS - performance.now();
    if (!hasNews && pause > 0) await sleep(Math.ceil(pause));
  }
}
